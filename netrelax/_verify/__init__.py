"""The independent check. It shares no code with any method, and it alone grants a status."""
