"""Questions that are answered by solving for one number a class, with no steps through time."""
