"""Method `relax`."""
