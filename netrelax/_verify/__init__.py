"""The independent check, which alone grants a status.

It reads the problem as its user stated it, with formulas of its own for every cost. It shares no
code with the methods or the standard form, so a fault in those cannot make it pass a wrong answer.
"""
