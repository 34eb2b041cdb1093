"""The backend on PETSc and SLEPc, for one process or many MPI ranks."""
