"""Convex costs: what each kind is, and how it is evaluated."""
