"""What a projection assumed, in words for a report."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from hhme.describe.checks import PerClass
from hhme.describe.imports import Imports, ImportSeries
from hhme.describe.outcome import Outcome
from hhme.describe.processes import Flow

if TYPE_CHECKING:
    from hhme.model.model import Model


def assumptions(
    model: "Model",
    prevalence: float,
    immunity: float,
    immunity_from: str,
    start: object,
    imports: Imports,
    tolerance: float,
    outcomes: Sequence[Outcome] = (),
) -> dict[str, str]:
    disease = model.disease
    infections = [
        f"{i.source} → {i.target}"
        + ("" if i.susceptibility == 1 else f" (×{_figures(i.susceptibility)})")
        for i in disease.infections
    ]
    if immunity_from == "epidemic":
        began = f"immunity {immunity:g} from running the epidemic, then prevalence {prevalence:g}"
    elif start is None:
        began = f"prevalence {prevalence:g} and immunity {immunity:g}, spread as in early growth"
    elif isinstance(start, Mapping):
        began = f"people placed independently: {_listing(start)}"
    else:
        began = "the user's own distribution of households"
    optional = {
        "Variants": "; ".join(
            f"{name}: {', '.join(own)}" for name, own in disease.variants.items()
        ),
        "Household statuses": ", ".join(status.name for status in disease.statuses),
        "Away from home": ", ".join(disease.away),
        "Outside transmission": "depends on the household's state" * bool(disease.outside_scales),
    }
    return {
        "Infection": "; ".join(infections),
        "Flows per day": "; ".join(map(_flow, disease.flows)),
        "Infectivity": _listing(disease.infectivity),
        "Susceptibility": _figures(disease.susceptibility),
        **{name: text for name, text in optional.items() if text},
        "Denominator at home": model.denominator,
        "Start": began,
        "Imports": _imports(imports),
        **{f"Outcome {outcome.name}": _outcome(outcome) for outcome in outcomes},
        "Solver": f"{model.backend} backend, tolerance {tolerance:g}",
    }


def _outcome(outcome: Outcome) -> str:
    text = f"from {outcome.source} with probability {_figures(outcome.probability)}"
    text += f", after {outcome.delay}" * bool(outcome.delay.mean)
    return text + f", staying {outcome.stay}" * bool(outcome.stay)


def _imports(imports: Imports) -> str:
    if isinstance(imports, Mapping):
        return "; ".join(f"{variant}: {_imports(own)}" for variant, own in imports.items())
    if isinstance(imports, ImportSeries):
        return f"a series of {len(imports.days)} rates ({imports.interpolation})"
    if callable(imports):
        return "a function of time"
    return f"{_figures(imports)} per susceptible person and day"


def _flow(flow: Flow) -> str:
    if flow.coverage is not None:
        who = "whole households" if flow.whole_households else "people"
        covers = f"covers {_figures(flow.rate)} of {who}"
        return f"{flow.source} → {flow.target} by a campaign that {covers}"
    notes = {
        ", depending on the household's state": flow.scale,
        f", from {flow.start}": flow.start,
        f", until {flow.end}": flow.end,
    }
    rate = f"{flow.source} → {flow.target} {_figures(flow.rate)}"
    return rate + "".join(note for note, given in notes.items() if given is not None)


def _listing(values: Mapping[str, PerClass]) -> str:
    return "; ".join(f"{name} {_figures(value)}" for name, value in values.items())


def _figures(value: PerClass) -> str:
    if hasattr(value, "__len__"):
        return "[" + ", ".join(f"{entry:.4g}" for entry in value) + "]"  # type: ignore[union-attr]
    return f"{value:.4g}"
