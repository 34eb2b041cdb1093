"""Contacts go both ways: people[a] · contacts[a, b] = people[b] · contacts[b, a]."""

import numpy as np

from hhme.arrays import Floats

# Surveys are noisy, so the transpose has to fit far better before it counts.
_CLEAR_IMBALANCE = 0.3
_CLEAR_GAIN = 2


def imbalance(contacts: Floats, people: Floats) -> float:
    """The share of contacts between different classes that the other side does not report."""
    meetings = contacts * people[:, None]
    np.fill_diagonal(meetings, 0)
    return float(np.abs(meetings - meetings.T).sum() / (2 * meetings.sum() or 1))


def looks_transposed(contacts: Floats, people: Floats) -> bool:
    as_given = imbalance(contacts, people)
    return as_given > max(_CLEAR_IMBALANCE, _CLEAR_GAIN * imbalance(contacts.T, people))


def balanced(contacts: Floats, people: Floats) -> Floats:
    """The matrix in which each pair of classes reports the mean of its two totals."""
    meetings = contacts * people[:, None]
    mean = (meetings + meetings.T) / 2
    return np.divide(mean, people[:, None], out=contacts.copy(), where=people[:, None] > 0)
