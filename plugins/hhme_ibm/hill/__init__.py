"""The daily model of Christmas household bubbles of Hill (2023).

Attributes
----------
SCENARIOS
    The visits of the paper's scenarios, by the letters "A" to "E".
"""

import lazy_loader

# __init__.pyi lists the public names. Each loads on first use, so that commands start quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
