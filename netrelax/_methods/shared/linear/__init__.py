"""What the methods for linear costs share: integer networks, and the way to and from them."""
