"""What the methods for convex costs share."""
