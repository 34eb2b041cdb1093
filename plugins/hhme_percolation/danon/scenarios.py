"""Rules by which households form bubbles."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import hhme
from hhme.plugin import check, set_fields

MAX_BUBBLE = 100


@dataclass(frozen=True)
class Scenario:
    """Which households form bubbles, and how.

    Parameters
    ----------
    name
        Its name in tables and plots.
    rule
        With "group", those that take part form bubbles with each other. With "join", each joins a
        household that does not take part, and if those run out the rest pair up. With "drop" they
        leave the population, which is how the published 1+n and 2+n rows were made.
    uptake
        The share of eligible households that take part, from 0 to 1.
    up_to
        The most people in an eligible household. By default all are eligible.
    bubbles
        For "group", by the number of households in a bubble, the weight of the households that
        enter such bubbles. By default all form pairs.
    """

    name: str
    rule: Literal["group", "join", "drop"] = "group"
    uptake: float = 1.0
    up_to: int | None = None
    bubbles: Mapping[int, float] = field(default_factory=lambda: {2: 1.0})

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not re.fullmatch(r"[^\W_][\w .+/%-]{0,59}", self.name):
            raise hhme.InputError(
                f"a scenario's name takes up to 60 letters, digits, spaces and . + / % - _, and "
                f"starts with a letter or digit: {self.name!r} does not"
            )
        place = f"scenario {self.name}"
        if self.rule not in ("group", "join", "drop"):
            raise hhme.InputError(f"{place}: rule must be group, join or drop, not {self.rule!r}")
        check.number(self.uptake, f"{place}: uptake", 0, 1)
        if self.up_to is not None:
            set_fields(self, up_to=check.whole_number(self.up_to, f"{place}: up_to", 1, 1_000_000))
        if not isinstance(self.bubbles, Mapping):
            raise hhme.InputError(f"{place}: bubbles must map numbers of households to weights")
        weights = {}
        for written, weight in self.bubbles.items():
            count = check.whole_number(
                written, f"{place}: the households in a bubble", 1, MAX_BUBBLE
            )
            weights[count] = check.number(
                weight, f"{place}: the weight of bubbles of {count}", 0, 1e12
            )
        if not any(weights.values()):
            raise hhme.InputError(f"{place}: bubbles needs a weight above 0")
        if self.rule != "group" and list(weights) != [2]:
            raise hhme.InputError(f"{place}: bubbles applies only to the rule group")
        set_fields(self, bubbles=dict(sorted(weights.items())))

    @property
    def bubble_shares(self) -> dict[int, float]:
        """Of the households that take part, the share in bubbles of each number of households."""
        total = sum(self.bubbles.values())
        return {count: weight / total for count, weight in self.bubbles.items() if weight}

    @property
    def description(self) -> str:
        """The scenario in a few words."""
        if not self.uptake:
            return "no bubbles"
        who = "households" if self.up_to is None else f"households of up to {self.up_to}"
        share = "all" if self.uptake == 1 else f"{100 * self.uptake:g}% of"
        counts = ", ".join(map(str, self.bubble_shares))
        action = {
            "group": f"form bubbles of {counts}",
            "join": "merge with another household",
            "drop": "are dropped, not merged",
        }
        return f"{share} {who} {action[self.rule]}"


_PLAUSIBLE = {2: 0.35, 3: 0.31, 4: 0.09, 5: 0.03, 6: 0.01, 7: 0.01}
PUBLISHED = (
    Scenario("none", uptake=0.0),
    Scenario("2-bubbles"),
    Scenario("3-bubbles", bubbles={3: 1.0}),
    Scenario("1+1", up_to=1),
    Scenario("1+n", "drop", up_to=1),
    Scenario("2+n", "drop", up_to=2),
    Scenario("best", uptake=0.33, bubbles=_PLAUSIBLE),
    Scenario("reasonable", uptake=0.447, bubbles=_PLAUSIBLE),
    Scenario("worst", uptake=0.75, bubbles=_PLAUSIBLE),
)
MERGED = (Scenario("1+n-merged", "join", up_to=1), Scenario("2+n-merged", "join", up_to=2))


def look_up(wanted: Sequence[str | Scenario], own: Sequence[Scenario] = ()) -> list[Scenario]:
    """Scenarios from objects and from the names of built-in or `own` ones, without repeats."""
    known: dict[str, Scenario] = {}
    for entry in (*PUBLISHED, *MERGED, *own, *wanted):
        if isinstance(entry, Scenario) and known.setdefault(entry.name, entry) != entry:
            raise hhme.InputError(f"the scenario name {entry.name!r} is already taken")
    names = dict.fromkeys(each.name if isinstance(each, Scenario) else each for each in wanted)
    for name in names:
        check.name(name, "scenario", known)
    if not names:
        raise hhme.InputError("there are no scenarios to run")
    return [known[name] for name in names]
