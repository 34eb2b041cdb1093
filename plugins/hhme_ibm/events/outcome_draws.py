"""Outcomes, drawn for each person who is infected or arrives in a compartment."""

from collections.abc import Sequence

import numpy as np

import hhme
from hhme.plugin import Floats
from hhme.plugin.validators import ModelDescription, by_class
from hhme_ibm.events.moves import Moves


class OutcomeDraws:
    """The outcomes of one run, as shares of everyone. They can be read on any of `days`."""

    def __init__(
        self,
        outcomes: Sequence[hhme.Outcome],
        description: ModelDescription,
        moves: Moves,
        days: Floats,
        rng: np.random.Generator,
    ) -> None:
        self._outcomes, self._days, self._rng = outcomes, days, rng
        names, classes = [outcome.name for outcome in outcomes], description.classes
        self._chances = [by_class(each.probability, classes, "probability") for each in outcomes]
        self._causes = {}
        for source in {outcome.source for outcome in outcomes}.difference(names):
            if source == "infections":
                self._causes[source] = moves.is_infection
            else:
                inside = np.flatnonzero(description.among(description.disease.members(source)))
                self._causes[source] = np.isin(moves.target, inside) > np.isin(moves.source, inside)
        self.logged = np.any([np.zeros_like(moves.is_infection), *self._causes.values()], axis=0)
        """By move, whether an outcome can follow it."""
        self._begun, self._ended = np.zeros((2, len(outcomes), len(days) + 1, len(classes)))

    def follow(self, log: Floats, people: float) -> None:
        """Draw what becomes of those in `log`, as in `Totals`, in a population of `people`."""
        kind, move, number = log[:, 1:].T.astype(np.int64)
        events = {
            source: (log[causes[move], 0], kind[causes[move]], number[causes[move]])
            for source, causes in self._causes.items()
        }
        for i, outcome in enumerate(self._outcomes):
            day, kind, number = events[outcome.source]
            number = self._rng.binomial(number, self._chances[i][kind])
            day, kind, number = day[number > 0], kind[number > 0], number[number > 0]
            day = day + self._length(outcome.delay, len(day))
            events[outcome.name] = day, kind, number
            np.add.at(self._begun[i], (self._days.searchsorted(day), kind), number / people)
            if outcome.stay is not None:
                end = day + self._length(outcome.stay, len(day))
                np.add.at(self._ended[i], (self._days.searchsorted(end), kind), number / people)

    def on(self, day: float) -> tuple[Floats, Floats]:
        """The totals since day 0 and the occupancies, by outcome and class."""
        passed = self._days.searchsorted(day, "right")
        totals = self._begun[:, :passed].sum(axis=1)
        return totals, np.maximum(totals - self._ended[:, :passed].sum(axis=1), 0)

    def _length(self, delay: hhme.Delay, number: int) -> Floats | float:
        if delay.shape is None:
            return delay.mean
        return self._rng.gamma(delay.shape, delay.mean / delay.shape, number)
