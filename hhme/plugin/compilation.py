"""The decorator for a plugin's kernels, in a file of its own because it loads Numba."""

from hhme.resources.compiling import compiled

__all__ = ["compiled"]
