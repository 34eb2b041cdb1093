"""Every curve of a result, by the name that `Result.series` takes."""

from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.errors import InputError, unknown_name
from hhme.report.data.quantity import quantities

if TYPE_CHECKING:
    from hhme.report.data.result_data import Classes, ResultData


class NamedSeries(NamedTuple):
    """`values` is by day, or by day and class. Only what is `per_person` has a head count."""

    values: Floats
    per_person: bool = True
    daily: bool = False
    """Whether it is a rate, per day."""
    whole: Floats | None = None
    """What `values` must be divided by, after classes are pooled."""


def named_series(result: "ResultData") -> dict[str, NamedSeries]:
    """A compartment keeps its name if anything else has it too."""
    found = {
        "infections": NamedSeries(result.infection_rates, daily=True),
        "incidence": NamedSeries(result.infection_rates, daily=True),
        "cumulative_infections": NamedSeries(result.infection_totals),
    }
    for field, name, per_person, daily in _declared(type(result)):  # type: ignore[arg-type]
        if isinstance(value := getattr(result, field), np.ndarray):
            found[name] = NamedSeries(value, per_person, daily)
        elif value:
            found |= {
                f"{name}.{key}": NamedSeries(x, per_person, daily) for key, x in value.items()
            }
    compartments = zip(result.compartments, result.shares.transpose(2, 0, 1), strict=True)
    return found | added_series(result) | {name: NamedSeries(x) for name, x in compartments}


@cache
def _declared(result_class: type) -> list[tuple[str, str, bool, bool]]:
    """The field and name of each declared series, and whether it is per person and per day."""
    return [
        (field, each.name, "class" in each.axes, "and day" in each.meaning)
        for field, each in quantities(result_class).items()
        if each.series and each.axes[each.is_mapping :] in (["day"], ["day", "class"])
    ]


def added_series(result: "ResultData") -> dict[str, NamedSeries]:
    """Those that come with outcomes, variants and policies."""
    found = {}
    for name, rates in result.outcome_rates.items():
        found[name] = NamedSeries(rates, daily=True)
        found[f"{name}.total"] = NamedSeries(result.outcome_totals[name])
        if name in result.occupancies:
            found[f"{name}.occupancy"] = NamedSeries(result.occupancies[name])
    for name, rates in result.incidence_by_variant.items():
        whole = np.sum(list(result.incidence_by_variant.values()), axis=0)
        found[f"share_by_variant.{name}"] = NamedSeries(rates, per_person=False, whole=whole)
    own = {**result.policy_series, **result.policy_series_by_class}
    return found | {name: NamedSeries(values) for name, values in own.items()}


def series_of(result: "ResultData", name: str, of: "Classes", people: bool) -> Floats:
    known = named_series(result)
    if name not in known:
        raise unknown_name("series", name, known)
    values, per_person, _, whole = known[name]
    if values.ndim == 2:
        values = result.pooled(values, of)
    elif of is not None:
        raise InputError(f"{name} is for everyone, and has no value by class")
    if whole is not None:
        whole = result.pooled(whole, of)
        values = np.divide(values, whole, out=np.full_like(values, np.nan), where=whole > 0)
    if people and not per_person:
        raise InputError(f"{name} is not a figure per person, so it has no head count")
    return values * result.head_count(of) if people else values
