"""What several methods use. It imports none of them."""
