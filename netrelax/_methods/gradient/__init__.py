"""Method `gradient`."""
