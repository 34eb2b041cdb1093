"""The paper's table: the base case, and analyses that each change one assumption."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

import hhme
from hhme.plugin import Progress
from hhme_ibm.leng.ages import Ages
from hhme_ibm.leng.comparison import Comparison, compare
from hhme_ibm.leng.parameters import PARAMETER_SETS, Parameters, Sampling
from hhme_ibm.leng.scenarios import Matchmaker, Scenario, resolve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KEYS = ["TauB", "Parameter_set", "R_init", "Mean_field_assumption", "Compliance"]
OTHER_ATTACK_RATES = (0.1, 0.4)
BUBBLE_SCALES = {0.1: "small", 0.5: "half", 1.0: "identical"}


class Analysis(NamedTuple):
    """Changes to the base case, and the part of its block that the published table fills."""

    changes: Mapping[str, Any]
    every_attack_rate: bool = False
    left_out: tuple[str, ...] = ()
    published: bool = True


_UNCLUSTERED = ("C2", "C3")
_ALL_BUT_C1 = (*_UNCLUSTERED, *"123456")
_WARWICK = PARAMETER_SETS["Warwick"]
ANALYSES = {
    "small": Analysis({"bubble_scale": 0.1}, every_attack_rate=True),
    "base": Analysis({}, every_attack_rate=True),
    "identical": Analysis({"bubble_scale": 1.0}, every_attack_rate=True),
    "low-r": Analysis({"r": 0.7}),
    "high-r": Analysis({"r": 0.9}),
    "warwick-small": Analysis({**_WARWICK, "bubble_scale": 0.1}, left_out=_ALL_BUT_C1),
    "warwick": Analysis(_WARWICK),
    "warwick-identical": Analysis({**_WARWICK, "bubble_scale": 1.0}, left_out=_ALL_BUT_C1),
    "individual": Analysis({"mean_field": "individual"}),
    "non-adherence": Analysis({"non_adherence": 0.5}, left_out=_UNCLUSTERED),
    "shielding": Analysis({"shielded": "70+"}, left_out=_UNCLUSTERED),
    "density": Analysis({"close_contact": "density"}, published=False),
    "half-uptake": Analysis({"uptake": 0.5}, published=False),
}


@dataclass(frozen=True, eq=False)
class Study:
    """The results of several analyses, from `study`.

    Attributes
    ----------
    comparisons
        A `Comparison` for each (analysis, attack rate).
    """

    comparisons: Mapping[tuple[str, float], Comparison]

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for every outcome, with its 95% interval and the calibrated rates."""
        return pd.concat(
            [
                result.table.reset_index().assign(
                    analysis=analysis,
                    **_labels(result.parameters),
                    attack_rate=rate,
                    household_rate=result.household_rate,
                    community_rate=result.community_rate,
                )
                for (analysis, rate), result in self.comparisons.items()
            ],
            ignore_index=True,
        )

    @property
    def table(self) -> pd.DataFrame:
        """R and relative deaths as the authors stored them, with a column for each attack rate."""
        rows = self.estimates.rename(columns={"outcome": "Outcome", "scenario": "Scenario"})
        rows = pd.concat([rows[rows.Outcome == name] for name in ("R", "relative_deaths")])
        keys = ["Outcome", *KEYS, "Scenario"]
        wide = rows.pivot(index=keys, columns="attack_rate", values="value")
        wide = wide.reindex(pd.MultiIndex.from_frame(rows[keys].drop_duplicates()))
        wide.columns = [f"sar_{100 * rate:g}" for rate in wide.columns]
        return wide.reset_index()

    def plot(self) -> "Figure":
        """R and relative deaths by scenario, in every analysis."""
        from hhme_ibm.leng.plots import plot_study

        return plot_study(self)


def study(
    population: hhme.Population,
    parameters: Parameters | None = None,
    scenarios: Sequence[str | Scenario] | None = None,
    *,
    analyses: Sequence[str] | None = None,
    attack_rates: Sequence[float] | None = None,
    progress: Progress = None,
    **sampling: int | None,
) -> Study:
    """Compare the scenarios in several analyses: by default, the cells of the published table.

    Parameters
    ----------
    population, parameters, scenarios, progress, **sampling
        As for `compare`.
    analyses
        The names of the analyses, each of which is a change to `parameters`.
    attack_rates
        The household attack rates to use in every analysis. By default the analyses small, base and
        identical have three, and the rest have one.
    """
    networks = Sampling(**sampling).networks  # type: ignore[arg-type]
    plan = _plan(parameters or Parameters(), scenarios, analyses, attack_rates)
    for _, cell, chosen in plan:  # Unsuitable classes are refused before the long run.
        for name in ("susceptibility", "transmissibility", "fatality"):
            Ages(population.classes, cell.ages).values(getattr(cell, name), name)
        for scenario in chosen:
            Matchmaker(scenario, population, cell)
    total = networks * sum(len(chosen) for _, _, chosen in plan)
    finished = 0

    def advance(_share: float) -> None:
        nonlocal finished
        finished += len(chosen)
        if progress is not None:
            progress(finished / total)

    fitted: dict[str, dict[str, float]] = {}
    results = {}
    for analysis, cell, chosen in plan:
        key = cell.without_bubbles().model_dump_json()
        known = cell.replace(**fitted.get(key, {}))
        result = compare(population, known, chosen, progress=advance, **sampling)
        fitted[key] = {name: getattr(result, name) for name in ("household_rate", "community_rate")}
        rate = cell.attack_rate if cell.household_rate is None else round(result.attack_rate, 3)
        results[analysis, rate] = replace(result, parameters=cell)
    return Study(results)


def _plan(
    base: Parameters,
    scenarios: Sequence[str | Scenario] | None,
    analyses: Sequence[str] | None,
    attack_rates: Sequence[float] | None,
) -> list[tuple[str, Parameters, list[Scenario]]]:
    """The analysis, parameters and scenarios of each comparison."""
    fixed = base.household_rate is not None or base.community_rate is not None
    if attack_rates is not None and base.household_rate is not None:
        raise hhme.InputError("household_rate fixes the attack rate, so give only one of the two")
    published = [name for name, analysis in ANALYSES.items() if analysis.published]
    names = analyses if analyses is not None else ["base"] if fixed else published
    usual = [base.attack_rate, *(() if fixed else OTHER_ATTACK_RATES)]
    rates = usual if attack_rates is None else attack_rates
    blocks: dict[tuple[str, ...], tuple[str, Parameters]] = {}
    for name in [names] if isinstance(names, str) else names:
        hhme.check.name(name, "analysis", ANALYSES)
        changed = base.replace(**ANALYSES[name].changes)
        if fixed and changed.without_bubbles() != base.without_bubbles():
            raise hhme.InputError(
                f"the analysis {name} needs its own calibration: unset household_rate and "
                "community_rate"
            )
        # Where the base case has a change already, two analyses coincide and the fuller one stays.
        keys = tuple(_labels(changed).values())
        if (
            name == "base"
            or keys not in blocks
            or ANALYSES[blocks[keys][0]].left_out == _ALL_BUT_C1
        ):
            blocks[keys] = name, changed
    plan = []
    for name, changed in blocks.values():
        chosen = resolve(scenarios)
        if scenarios is None and analyses is None:
            chosen = [each for each in chosen if each.name not in ANALYSES[name].left_out]
        for rate in dict.fromkeys(rates):
            full = attack_rates is not None or ANALYSES[name].every_attack_rate
            baseline = [each for each in chosen if each.name == "C1" and analyses is None]
            run = chosen if full or rate == usual[0] else baseline
            if run:
                plan.append((name, changed.replace(attack_rate=rate), run))
    if not plan:
        raise hhme.InputError("analyses and attack_rates must not be empty")
    return plan


def _labels(parameters: Parameters) -> dict[str, str]:
    """The keys of a row of the table, from the parameter values that were used."""
    by_age = {name: getattr(parameters, name) for name in _WARWICK}
    behaviour = {
        "Non-compliance": parameters.non_adherence == 0.5,
        f"Non-compliance {parameters.non_adherence:g}": parameters.non_adherence not in (0, 0.5),
        "Excluding Elderly": parameters.shielded == "70+",
        f"Excluding {parameters.shielded}": parameters.shielded not in (None, "70+"),
        f"Uptake {parameters.uptake:g}": parameters.uptake != 1,
    }
    values = (
        BUBBLE_SCALES.get(parameters.bubble_scale, f"{parameters.bubble_scale:g}"),
        next((name for name, known in PARAMETER_SETS.items() if known == by_age), "custom")
        + (" density-dependent" if parameters.close_contact == "density" else ""),
        f"{parameters.r:g}" if parameters.community_rate is None else "not calibrated",
        parameters.mean_field.capitalize(),
        " and ".join(label for label, holds in behaviour.items() if holds) or "Compliance",
    )
    return dict(zip(KEYS, values, strict=True))
