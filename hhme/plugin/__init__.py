"""What the author of a plugin needs: hooks, checks, settings files, threads, kernels and output.

Attributes
----------
Floats, Ints
    The types of NumPy arrays of 64-bit floats and integers.
Progress
    The type of a function to call with the share of the work that is done, or None.
"""

import lazy_loader

# __init__.pyi lists the public names. Each loads on first use, so that commands start quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
