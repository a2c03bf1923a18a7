"""Methods that work on a matrix itself, with no list of arcs."""
