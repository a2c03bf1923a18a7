"""A solve across MPI ranks, none of which holds the whole problem."""
