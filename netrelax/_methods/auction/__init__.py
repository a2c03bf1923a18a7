"""Method `auction`."""
