"""Transmission rates from observations, early growth, and the start."""
