"""How kernels are compiled, cached and called.

`decorators` marks the functions. A kernel's annotations give its `forms`. On first use `native`
loads a form's machine code from the `cache`, with llvmlite alone. Only if it is not there is numba
imported, by `compiler`, which adds the `entry` through which Python calls it.
"""
