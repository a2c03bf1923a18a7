"""Method `eps-relax`."""
