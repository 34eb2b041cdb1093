"""The master equations over time."""
