"""Quarantine of whole households once a case is found."""

from hhme_quarantine.quarantine import Quarantine

__all__ = ["Quarantine"]
