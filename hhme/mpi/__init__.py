"""Finding out whether this process is one of several MPI ranks, and keeping those in step."""
