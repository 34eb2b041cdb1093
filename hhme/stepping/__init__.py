"""The integrator, and the methods with which it takes steps."""
