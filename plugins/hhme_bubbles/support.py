"""Support bubbles: pairs of households that have lived as one since before day 0."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import hhme
from hhme.plugin import errors_at, set_fields
from hhme.plugin.sampling import pair_with_hosts, round_fairly
from hhme_bubbles import capped_pairs

_MOST_PAIRS = 5_000_000


class Eligible(NamedTuple):
    """The households that may seek a support bubble.

    Parameters
    ----------
    of
        The class whose members are counted.
    at_most
        The most people of that class in an eligible household.
    """

    of: str
    at_most: int


@dataclass(frozen=True, kw_only=True)
class SupportBubbles(hhme.Policy):
    """Small households each live as one with another household, from before day 0.

    Partners are drawn in proportion from the households that are not seeking one.

    Parameters
    ----------
    uptake
        The share of eligible households that seek a partner, from 0 to 1.
    eligible
        An `Eligible`, or a mapping such as {"class": "adults", "at_most": 1}.
    max_size
        The most people in a bubble. A larger pair does not form. By default there is no limit.

    Examples
    --------
    >>> import hhme, hhme_bubbles
    >>> town = hhme.Population(["adults"], [[1], [2]], [50, 50])
    >>> bubbles = hhme_bubbles.SupportBubbles(uptake=1, eligible={"class": "adults", "at_most": 1})
    >>> bubbles.change_population(town).compositions.tolist()
    [[3]]
    """

    uptake: float
    eligible: Eligible | Mapping[str, Any]
    max_size: int | None = None

    def __post_init__(self) -> None:
        cap = self.max_size
        set_fields(
            self,
            uptake=hhme.check.number(self.uptake, "uptake", 0, 1),
            eligible=_checked(self.eligible),
            max_size=None if cap is None else hhme.check.whole_number(cap, "max_size", 1, 10**9),
        )

    @property
    def label(self) -> str:
        return f"Support bubbles (uptake {self.uptake:g})"

    def check(self, others: Sequence[hhme.Policy]) -> None:
        if any(isinstance(other, SupportBubbles) for other in others):
            raise hhme.InputError(
                "there are two policies of support bubbles, but a household can be in only one"
            )

    def change_population(self, population: hhme.Population) -> hhme.Population:
        heads, sizes, cap = population.compositions, population.sizes, self._cap
        seekers, hosts = self._sides(population)
        seeking, hosting = float(seekers.sum()), float(hosts.sum())
        if seeking > hosting * (1 + 1e-12):
            highest = math.floor(5000 * self.uptake / seeking) / 10000
            raise hhme.InputError(
                f"more households seek a support bubble ({seeking:.1%}) than are left to host one "
                f"({hosting:.1%}); the highest uptake that can be met is {highest:g}"
            )
        left, right = heads[seekers > 0], heads[hosts > 0]
        if (kinds := capped_pairs.count_pairs(left, right, cap)) > _MOST_PAIRS:
            # A merged composition has more states than there are ways to split it in two.
            raise hhme.TooLargeError(
                f"support bubbles would pair households in {kinds:,} ways, and have more states "
                f"than that; the limit is {_MOST_PAIRS:,} ways. Set or reduce max_size, or reduce "
                "the classes."
            )
        first, second = capped_pairs.pairs(left, right, cap)
        merged, which = capped_pairs.sums(left, right, first, second)
        formed = seekers[seekers > 0][first] * hosts[hosts > 0][second] / hosting

        # Sums of what stays, not differences, so that rounding leaves no phantom households.
        too_large = sizes - cap - 1
        refused = seekers * capped_pairs.total_within(too_large, -sizes, hosts) / hosting
        spared = capped_pairs.total_within(too_large, -sizes, seekers) + max(hosting - seeking, 0)
        return hhme.Population(
            population.classes,
            np.concatenate((heads, merged)),
            np.concatenate((refused + hosts * spared / hosting, np.bincount(which, formed))),
            synthetic=population.synthetic,
            understood=population.understood,
        )

    def draw_population(
        self, population: hhme.Population, households: int, rng: np.random.Generator
    ) -> tuple[hhme.Population, int]:
        """Form the bubbles at random in a finite population, as the validators do.

        Parameters
        ----------
        population, households
            The households before bubbles form, and their number.
        rng
            The source of random numbers.

        Returns
        -------
        The population afterwards, and its number of households, counting a bubble as one.
        """
        heads, kinds = population.compositions, len(population.shares)
        alone = round_fairly(population.shares * households, rng)
        seeking = round_fairly(alone * self._may_seek(population) * self.uptake, rng)
        seekers, hosts = (np.repeat(np.arange(kinds), n) for n in (seeking, alone - seeking))
        # Rounding can leave a seeker or two more than hosts. `change_population` refuses more.
        pairs = pair_with_hosts(rng.permutation(seekers)[: len(hosts)], hosts, rng)
        pairs = pairs[population.sizes[pairs].sum(axis=1) <= self._cap]
        alone -= np.bincount(pairs.ravel(), minlength=kinds)
        codes, formed = np.unique(pairs[:, 0] * kinds + pairs[:, 1], return_counts=True)
        merged = heads[codes // kinds] + heads[codes % kinds]
        numbers = np.concatenate([alone, formed])
        paired = hhme.Population(population.classes, np.vstack([heads, merged]), numbers)
        return paired, int(numbers.sum())

    def measures(self, result: hhme.Result, record: hhme.PolicyRecord) -> Mapping[str, float]:
        """Shares of the original households, counting both seekers and their partners."""
        sizes, cap = record.population.sizes, self._cap
        seekers, hosts = self._sides(record.population)
        hosts /= hosts.sum()
        fitting = capped_pairs.total_within(cap - sizes, sizes, hosts)
        too_large = capped_pairs.total_within(sizes - cap - 1, -sizes, hosts)
        return {
            "support_bubbles_joined": 2 * float(seekers @ fitting),
            "support_bubbles_kept_out": 2 * float(seekers @ too_large),
        }

    @property
    def _cap(self) -> float:
        return math.inf if self.max_size is None else self.max_size

    def _sides(self, population: hhme.Population) -> tuple[np.ndarray, np.ndarray]:
        """By composition, the shares of all households that seek and that could host."""
        seekers = self.uptake * population.shares * self._may_seek(population)
        return seekers, population.shares - seekers

    def _may_seek(self, population: hhme.Population) -> np.ndarray:
        name, at_most = _checked(self.eligible)
        with errors_at("eligible", "eligible"):
            name = hhme.check.class_name(name, population.classes)
        return population.compositions[:, population.classes.index(name)] <= at_most


def _checked(eligible: object) -> Eligible:
    if isinstance(eligible, Mapping) and set(eligible) == {"class", "at_most"}:
        eligible = Eligible(eligible["class"], eligible["at_most"])
    if not isinstance(eligible, Eligible) or not isinstance(eligible.of, str):
        raise hhme.InputError(
            f'eligible must be like {{"class": "adults", "at_most": 1}}, not {eligible!r}',
            parameter=("eligible",),
        )
    return Eligible(
        eligible.of, hhme.check.whole_number(eligible.at_most, "eligible: at_most", 0, 10**9)
    )
