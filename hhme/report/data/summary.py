"""A result's headline figures as plain data."""

import math
from typing import TYPE_CHECKING, Any

from hhme.report.data.quantity import by_label, last_values, quantities

if TYPE_CHECKING:
    from hhme.report.data.result_data import ResultData


def summary_of(result: "ResultData") -> dict[str, Any]:
    labels = {"class": result.classes, "compartment": result.compartments}
    declared = {
        quantity.name: last_values(by_label(value, quantity.axes, labels))
        for name, quantity in quantities(type(result)).items()
        if quantity.summary and (value := getattr(result, name)) is not None
    }
    shares = {v: result.series(f"share_by_variant.{v}")[-1] for v in result.incidence_by_variant}
    declared |= {
        "share_by_variant": {v: float(x) for v, x in shares.items() if not math.isnan(x)},
        "outcomes": {name: _outcome(result, name) for name in result.outcome_totals},
        "policy_series": {
            name: float(result.series(name)[-1])
            for name in (*result.policy_series, *result.policy_series_by_class)
        },
        "triggered": {label: list(days) for label, days in result.triggered.items()},
    }
    # NaN is no figure, and a model without variants has nothing to give by variant.
    declared = {
        name: value
        for name, value in declared.items()
        if value == value and (value != {} or name in ("observed", "measures"))
    }
    if result.rising_at_end is not None:
        declared["rising_at_end"] = result.rising_at_end
    figures = {
        "beta_int": result.beta_int,
        "density_exponent": result.density_exponent,
        "beta_ext": result.beta_ext,
        "growth_rate": result.growth_rate,
        "r_star": result.r_star,
        "peak": dict(result.peak),
        "peak_day": dict(result.peak_day),
        "final": result.final,
        "final_by_class": result.final_by_class,
        "households_infected": result.households_infected,
        "cumulative_infections": float(result.cumulative_infections()[-1]),
        "secondary_attack_ratio": {str(n): x for n, x in result.secondary_attack_ratio().items()},
        **declared,
    }
    if result.people is not None:
        figures["people"] = _head_counts(result, figures)
    return {**figures, "states": result.n_states}


def _outcome(result: "ResultData", name: str) -> dict[str, Any]:
    totals = result.outcome_totals[name][-1]
    figures = {
        "total": float(result.pooled(totals)),
        "total_by_class": dict(zip(result.classes, totals.tolist(), strict=True)),
    }
    if name in result.peak_occupancy:
        figures["peak_occupancy"] = result.peak_occupancy[name]
        figures["peak_occupancy_day"] = result.peak_occupancy_day[name]
    return figures


def _head_counts(result: "ResultData", figures: dict[str, Any]) -> dict[str, Any]:
    """Those of `figures` that are per person, under the same keys, as numbers of people."""
    total, sizes = result.head_count(), {of: result.head_count(of) for of in result.classes}

    def times(shares: dict[str, float], people: float = total) -> dict[str, float]:
        return {key: share * people for key, share in shares.items()}

    def by_class(shares: dict[str, float]) -> dict[str, float]:
        return {of: share * sizes[of] for of, share in shares.items()}

    counts = {
        "total": total,
        "by_class": sizes,
        "cumulative_infections": figures["cumulative_infections"] * total,
        **{key: times(figures.get(key, {})) for key in ("peak", "final", "policy_series")},
        "final_by_class": {of: times(x, sizes[of]) for of, x in figures["final_by_class"].items()},
        **{
            key: {name: by_class(shares) for name, shares in figures.get(key, {}).items()}
            for key in ("infections_by_source", "infections_by_variant")
        },
        "outcomes": {
            name: {
                **times({key: own[key] for key in ("total", "peak_occupancy") if key in own}),
                "total_by_class": by_class(own["total_by_class"]),
            }
            for name, own in figures.get("outcomes", {}).items()
        },
        "measures": times({name: result.measures[name] for name in result.per_person_measures}),
    }
    return {key: value for key, value in counts.items() if value != {}}
