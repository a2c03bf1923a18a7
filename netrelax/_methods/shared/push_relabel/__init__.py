"""Pushes and price rises on a residual graph, for ε-relaxation and for tests of feasibility."""
