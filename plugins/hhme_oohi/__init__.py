"""Isolation of detected cases: out of the household, or at home with it."""

from hhme_oohi.away import OutOfHouseholdIsolation
from hhme_oohi.home import HomeIsolation

__all__ = ["HomeIsolation", "OutOfHouseholdIsolation"]
