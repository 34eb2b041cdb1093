"""Household states and their closed-form indices."""
