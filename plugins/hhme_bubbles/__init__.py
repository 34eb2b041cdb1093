"""Households that mix as one: for good (support bubbles) or for some days (temporary bubbles)."""

from hhme_bubbles.support import Eligible, SupportBubbles
from hhme_bubbles.temporary import TemporaryBubbles

__all__ = ["Eligible", "SupportBubbles", "TemporaryBubbles"]
