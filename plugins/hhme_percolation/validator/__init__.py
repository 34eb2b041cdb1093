"""Bond percolation on people, and its comparison with the ODE."""
