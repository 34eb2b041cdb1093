"""Vaccination: campaigns at once, and rollouts with a number of doses a day."""

from hhme_vaccination.vaccination import Vaccination

__all__ = ["Vaccination"]
