"""Scenario files: from TOML to a model and a projection, with every fault traced to its place."""
