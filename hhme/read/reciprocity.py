"""Contacts go both ways: people[a] · contacts[a, b] = people[b] · contacts[b, a]."""

import numpy as np

from hhme.arrays import Floats
from hhme.describe.mixing import Mixing
from hhme.errors import warn
from hhme.read.matrix import Matrix

# Surveys are noisy, so the transpose has to fit far better before it counts.
_CLEAR_IMBALANCE = 0.3
_CLEAR_GAIN = 2


def _imbalance(contacts: Floats, people: Floats) -> float:
    """The share of contacts between different classes that the other side does not report."""
    meetings = contacts * people[:, None]
    np.fill_diagonal(meetings, 0)
    return float(np.abs(meetings - meetings.T).sum() / (2 * meetings.sum() or 1))


def check_orientation(matrix: Matrix, contacts: Floats, people: Floats | None) -> None:
    """Warn if a matrix's `contacts`, in the order of `people`, fit far better transposed."""
    if not matrix.may_be_turned or people is None:
        return
    given, turned = _imbalance(contacts, people), _imbalance(contacts.T, people)
    if given > max(_CLEAR_IMBALANCE, _CLEAR_GAIN * turned):
        cause = (
            f"this matrix looks transposed: {given:.0%} of its contacts are one-sided, and "
            f'{turned:.0%} the other way round. Check orientation: "rows" means that a row holds '
            'the contacts of one person of that class, "columns" that a column does. '
            "reciprocal = true evens out what remains"
        )
        warn(f"{matrix.origin}: {cause}")


def balanced(contacts: Floats, people: Floats) -> Floats:
    """The matrix in which each pair of classes reports the mean of its two totals."""
    meetings = contacts * people[:, None]
    mean = (meetings + meetings.T) / 2
    return np.divide(mean, people[:, None], out=contacts.copy(), where=people[:, None] > 0)


def balanced_at_home(contacts: Mixing, people: Floats) -> Floats:
    """As `balanced`. Where a class was split, an entry at home stands for all of its parts."""
    met, whole = contacts.outside.sum(axis=0), contacts.home.sum(axis=0)
    part = np.divide(met, whole, out=np.ones(len(met)), where=met > 0)
    return balanced(contacts.home * part, people * (part > 1e-50)) / part
