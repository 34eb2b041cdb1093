"""Temporary bubbles: random groups of households that mix for some days and then part."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

import hhme
from hhme import check
from hhme.plugin import Floats, set_fields
from hhme_bubbles.grouping import Layout, Rules, chance_of_no_room, layout_of
from hhme_bubbles.maps import Period

_MOST_HOUSEHOLDS = 100
_MOST_PERIODS = 10_000
_SHORTEST, _LONGEST = 1e-6, 100_000


@dataclass(frozen=True, kw_only=True)
class TemporaryBubbles(hhme.Policy):
    """Random groups of households live as one for some days, and then part.

    Parameters
    ----------
    start
        The day or date on which the groups form.
    days
        How long they last, in days.
    households
        The number of households in a group.
    uptake
        The share of households that take part, from 0 to 1.
    max_size
        The most people in a group. A larger one does not form. By default there is no limit.
    guest_scale
        A factor on contacts between the households of a group.
    density_exponent
        The exponent within a group, from 0 to 1. By default it is the model's.
    repeat
        The number of such periods. They run back to back, each with a fresh deal of who takes part
        and with whom.
    full_product
        Whether to track every household of a group, even where a smaller space is exact.
    """

    start: hhme.Day
    days: float
    households: int
    uptake: float = 1.0
    max_size: int | None = None
    guest_scale: float = 1.0
    density_exponent: float | None = None
    repeat: int = 1
    full_product: bool = False

    def __post_init__(self) -> None:
        start, cap, exponent = check.day(self.start, "start"), self.max_size, self.density_exponent
        set_fields(
            self,
            start=start if isinstance(start, datetime.date) else check.number(start, "start"),
            days=check.number(self.days, "days", _SHORTEST, _LONGEST),
            households=check.whole_number(self.households, "households", 2, _MOST_HOUSEHOLDS),
            uptake=check.number(self.uptake, "uptake", 0, 1),
            max_size=None if cap is None else check.whole_number(cap, "max_size", 1, 10**9),
            guest_scale=check.number(self.guest_scale, "guest_scale"),
            density_exponent=(
                None if exponent is None else check.number(exponent, "density_exponent", 0, 1)
            ),
            repeat=check.whole_number(self.repeat, "repeat", 1, _MOST_PERIODS),
        )
        if not isinstance(self.full_product, bool):
            raise hhme.InputError(
                f"full_product must be true or false, not {self.full_product!r}",
                parameter=("full_product",),
            )
        if isinstance(self.start, datetime.date):
            if self.repeat > 1 and self.days % 1:
                raise hhme.InputError("to repeat from a date, days must be a whole number")
            if self.days * self.repeat > (datetime.date.max - self.start).days:
                raise hhme.InputError("the bubbles would end after the year 9999")

    @property
    def label(self) -> str:
        return f"Bubbles of {self.households} households"

    def period(self) -> tuple[hhme.Day, hhme.Day]:
        return self.start, self._after(self.repeat)

    def regroupings(self, space: hhme.Space) -> Sequence[hhme.Regrouping]:
        layout = self._layout(space)
        return [Period(layout, self._after(done), self.days) for done in range(self.repeat)]

    def measures(self, result: hhme.Result, record: hhme.PolicyRecord) -> Mapping[str, float]:
        """The shares of all households that join a bubble, or are kept out, in each period."""
        population = result.population
        no_room = float(population.shares @ chance_of_no_room(population, self._rules))
        return {
            "bubbles_joined": self.uptake * max(1 - no_room, 0),
            "bubbles_kept_out": self.uptake * no_room,
        }

    def grouped(self, space: hhme.Space) -> hhme.Space:
        """The states of the groups, and of the households that stay alone.

        Parameters
        ----------
        space
            The states of the households, such as `model.space`.
        """
        groups = self._layout(space).space
        return groups if space.households is space else groups.with_class_means

    def merge(self, space: hhme.Space, distribution: ArrayLike) -> Floats:
        """The shares on `grouped(space)` when the groups form.

        Parameters
        ----------
        space
            The states of the households, such as `model.space`.
        distribution
            `H`, the share of households in each of those states.
        """
        period, blocks = Period(self._layout(space), self.start, self.days), {}
        given = _split(space, distribution)
        for block, shares in enumerate(given[: space.n_households]):
            blocks[block], expected = shares, space.population.shares[block]
            if abs(shares.sum() - expected) > 1e-6 * expected + 1e-12:
                raise hhme.InputError(
                    f"the states of households {space.blocks[block].parts[0]} add up to "
                    f"{shares.sum():g}, but their share of the population is {expected:g}"
                )
        sizes = enumerate(period.space.sizes)
        merged = [period.merge(block, range(size), blocks) for block, size in sizes]
        # With home_groups, the means by class follow the households, and bubbles leave them alone.
        return np.concatenate([*merged, *given[space.n_households :]])

    def dissolve(self, space: hhme.Space, distribution: ArrayLike) -> Floats:
        """`H` on the households' own states when the groups part.

        Parameters
        ----------
        space
            The states of the households, such as `model.space`.
        distribution
            The share in each state of `grouped(space)`.
        """
        period = Period(self._layout(space), self.start, self.days)
        households = np.zeros(space.n_states)
        blocks, given = _split(space, households), _split(self.grouped(space), distribution)
        for block, shares in enumerate(given[: period.space.n_households]):
            for home, returned in period.dissolve(block, range(len(shares)), shares).items():
                blocks[home] += returned
        means = zip(blocks[space.n_households :], given[period.space.n_households :], strict=True)
        for block_of_means, shares in means:
            block_of_means += shares
        return households

    @property
    def _rules(self) -> Rules:
        return Rules(
            self.households,
            self.uptake,
            math.inf if self.max_size is None else self.max_size,
            self.guest_scale,
            self.density_exponent,
            self.full_product,
        )

    def _layout(self, space: hhme.Space) -> Layout:
        if not isinstance(space, hhme.Space) or any(len(b.parts) > 1 for b in space.blocks):
            raise hhme.InputError(f"expected the households' space, model.space, not {space!r}")
        return layout_of(space.households, self._rules)

    def _after(self, periods: int) -> hhme.Day:
        if isinstance(self.start, datetime.date):
            return self.start + datetime.timedelta(math.ceil(periods * self.days))
        return self.start + periods * self.days


def _split(space: hhme.Space, distribution: ArrayLike) -> list[Floats]:
    """Check a distribution, and give a view of each block's shares."""
    try:
        shares = np.asarray(distribution, dtype=np.float64)
    except (TypeError, ValueError):
        raise hhme.InputError("a distribution must be a list of numbers") from None
    if shares.shape != (space.n_states,) or not np.isfinite(shares).all():
        raise hhme.InputError(
            f"the distribution must hold a finite share for each of {space.n_states:,} states; "
            f"its shape is {shares.shape}"
        )
    return np.split(shares, space.offsets[1:-1])
