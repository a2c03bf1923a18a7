"""Node steps across MPI ranks."""
