"""Errors, numbers, random integers, graph helpers and threads. Nothing here knows of flows."""
