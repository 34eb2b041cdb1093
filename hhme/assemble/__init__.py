"""Transition tables, the kernels that apply them, and SciPy matrices."""
