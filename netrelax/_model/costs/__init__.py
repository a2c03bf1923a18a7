"""Convex costs: what each kind is, and how methods evaluate it."""
