"""The parser of labels such as "0-19" and "80+", the same one that reads users' tables."""

from hhme.read.bands import age_band

__all__ = ["age_band"]
