"""Problems whose arcs are the cells of a matrix, dense or SciPy sparse.

Ordinary input is solved and checked on the matrix itself. Any other, and any whose answer does not
pass there, is put as a list of arcs.
"""
