"""Whether a run had finished by its last day."""

from typing import TYPE_CHECKING, Literal

from hhme.arrays import Floats
from hhme.report.data.trend import is_rising

if TYPE_CHECKING:
    from hhme.report.data.result_data import ResultData


def ending_of(result: "ResultData") -> Literal["rising", "spreading", "over"]:
    """Whether infection is rising at the end, or else still above 2% of its peak, or over."""
    rising = result.rising_at_end
    if rising is None:
        curves = result.infection_rates, _newly_infected(result)
        rising = any(is_rising(result.days, each.T).any() for each in curves)
    if rising:
        return "rising"
    incidence = result.incidence()
    # The peak may lie between output times, but it is no lower than the mean.
    peak = max(incidence.max(), result.cumulative_infections()[-1] / result.days[-1])
    return "spreading" if incidence[-1] > 0.02 * peak > 0 else "over"


def _newly_infected(result: "ResultData") -> Floats:
    """By time and class, the share in compartments that gained more than flows brought them."""
    gains = (result.shares[-1] - result.shares[0]).sum(axis=0)
    for (source, target), moves in result.flow_totals.items():
        gains[result.compartments.index(source)] += (moved := (moves[-1] - moves[0]).sum())
        gains[result.compartments.index(target)] -= moved
    left = [any(source == name for source, _ in result.flow_totals) for name in result.compartments]
    return result.shares[:, :, (gains > 0.01 * gains.max()) & left].sum(axis=2)


def unfinished_outcomes(result: "ResultData") -> list[str]:
    """Those whose rate at the end is still above 2% of its peak."""
    found = []
    for name, rates in result.outcome_rates.items():
        mean = result.pooled(result.outcome_totals[name][-1]) / result.days[-1]
        if result.pooled(rates[-1]) > 0.02 * max(result.pooled(rates).max(), float(mean)) > 0:
            found.append(name)
    return found
