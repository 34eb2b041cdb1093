"""Immutable, validated descriptions of a model and its policies."""
