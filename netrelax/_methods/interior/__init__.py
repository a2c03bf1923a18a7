"""Method `interior`."""
