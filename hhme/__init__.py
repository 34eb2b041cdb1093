"""Epidemic projections for populations of households, from master equations.

Attributes
----------
Day
    The type of a time: a number of days since the start of the run, or a `datetime.date`.
hookimpl
    The decorator that marks a plugin's function as a hook, such as `hhme_tables`.
"""

import lazy_loader

__version__ = "0.2.0"

# __init__.pyi lists the public names. Each loads on first use, so that commands start quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
