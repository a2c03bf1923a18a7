"""Method `auto`: every choice among the methods is made here."""
