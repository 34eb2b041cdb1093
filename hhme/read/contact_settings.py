"""Contacts outside the home, by setting: school, work and the like."""

import os
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hhme.arrays import Floats
from hhme.describe import checks
from hhme.errors import InputError, concerning
from hhme.read.matching import Matcher
from hhme.read.matrix import Matrix
from hhme.read.source import Source

# Options such as `sheet` and `select` name these sources and the settings alike.
_OTHER_SOURCES = ("home", "outside", "all", "pyramid")


def sources_by_setting(outside: Source | None) -> Mapping[str, Source]:
    """It is empty unless `outside` maps names to whole tables. One table may map its columns."""
    if not (isinstance(outside, Mapping) and any(map(_is_table, outside.values()))):
        return {}
    for name in checks.names(outside, "outside"):
        if name in _OTHER_SOURCES:
            message = f"a setting outside the home cannot be called {name!r}"
            raise InputError(message, parameter=["outside", name])
    return outside


def _is_table(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(isinstance(row, list | tuple | np.ndarray) for row in value)
    return isinstance(value, str | os.PathLike) or getattr(value, "ndim", 0) == 2


def matched(places: Mapping[str, Matrix], matcher: Matcher) -> dict[str, Floats]:
    """Each setting's contacts, for the population's classes."""
    found = {}
    for setting, contacts in places.items():
        with concerning(setting):
            found[setting] = matcher.match(replace(contacts, may_be_turned=False)).outside
    # One setting is often one-sided, as between pupils and teachers, so only the sum is checked.
    forms = {(each.values.shape, tuple(each.labels or ())) for each in places.values()}
    if len(forms) == 1 and all(each.may_be_turned for each in places.values()):
        total = np.sum([each.values for each in places.values()], axis=0)
        matcher.match(Matrix("outside", total, next(iter(places.values())).labels))
    return found


def shared_out(total: Floats, parts: Mapping[str, Floats]) -> dict[str, Floats]:
    """`total`, in the proportions of `parts`, which were rounded and so add up to it only nearly.

    The shares are whole multiples of the total's last bit, so they add up to it exactly.
    """
    *first, last = parts
    whole, bit = np.sum(list(parts.values()), axis=0), np.spacing(total)
    shares, left = {}, total
    for name in first:
        fraction = np.divide(parts[name], whole, out=np.zeros_like(whole), where=whole > 0)
        shares[name] = np.minimum(np.floor(total * fraction / bit) * bit, left)
        left = left - shares[name]
    return shares | {last: left}
