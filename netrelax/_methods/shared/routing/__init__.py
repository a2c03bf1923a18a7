"""Routing where costs do not matter: moving as much surplus as possible to the deficits."""
