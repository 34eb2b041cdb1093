"""How the inputs of two runs differ, leaving aside their policies.

A result holds its contacts and rates, and a digest of each other input. Results that were stored
without digests are judged by their scenarios, their assumptions in words, and their first days.
"""

import tomllib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hhme.report.data.result_data import ResultData, Source, Span

_LAST_DIGITS = 1e-13
_SOLVED_DIGITS = 1e-6
_EVALUATED_IN_STATES = ("rates that depend on the household's state", "outside transmission")
_FIXED_ASSUMPTIONS = ("Susceptibility", "Denominator at home", "Start", "Imports")
# Policies may add entries at the end of these, and take none away.
_LISTED_ASSUMPTIONS = {
    "Infection": "; ",
    "Flows per day": "; ",
    "Infectivity": "; ",
    "Away from home": ", ",
    "Outside transmission": "; ",
}
_SCENARIO_TABLES = ("population", "disease", "start", "imports")
_FUNCTION_WORDS = "household's state"
_VAGUE_WORDS = ("a series of", "a function of", "own distribution", _FUNCTION_WORDS)


class Differences(NamedTuple):
    """The names of the inputs that differ, and of those that the results do not let us check."""

    found: list[str]
    unchecked: list[str]


def differences(a: ResultData, b: ResultData) -> Differences:
    found = list(_held_differences(a, b))
    unchecked: list[str] = []
    if a.input_digests and b.input_digests:
        found += _digest_differences(a, b)
    else:
        found += _assumption_differences(a, b)
        if a.source is not None and b.source is not None:
            found += _scenario_differences(a, b, a.source, b.source)
        else:
            unchecked += _unchecked(a, b)
        if not found and _differ_before_policies(a, b):
            found = [" or ".join(unchecked or ["disease", "start", "imports"])]
            unchecked = []
    return Differences(list(dict.fromkeys(found)), [x for x in unchecked if x not in found])


def _close(x: Any, y: Any, tolerance: float = _LAST_DIGITS) -> bool:
    return np.shape(x) == np.shape(y) and np.allclose(x, y, rtol=tolerance, atol=0)


def _held_differences(a: ResultData, b: ResultData) -> Iterator[str]:
    if set(a.classes) != set(b.classes):
        yield "classes"
    else:
        mixing = b.mixing.ordered(a.classes)
        if not _close([a.mixing.home, a.mixing.outside], [mixing.home, mixing.outside]):
            yield "contacts"
    if a.people and b.people and a.people != b.people:
        yield "people"
    fit, other = a.calibration, b.calibration
    same_sitp = bool(fit.sitp_target) and fit.sitp_target == other.sitp_target
    same_growth = bool(fit.growth_target) and fit.growth_target == other.growth_target
    solved = {"beta_int": same_sitp, "density_exponent": same_sitp, "beta_ext": same_growth}
    for rate, to_one_target in solved.items():
        # One target gives slightly different rates on different machines and backends.
        tolerance = _SOLVED_DIGITS if to_one_target else _LAST_DIGITS
        if not _close(getattr(a, rate), getattr(b, rate), tolerance):
            yield rate


def _digest_differences(a: ResultData, b: ResultData) -> list[str]:
    names = [n for n, digest in a.input_digests.items() if b.input_digests.get(n, digest) != digest]
    if "population" in names and _same_households(a, b):
        names.remove("population")
    elif "population" in names:
        # Other households have other states, in which even the same function has other values.
        names = [name for name in names if name not in _EVALUATED_IN_STATES]
    return names


def _same_households(a: ResultData, b: ResultData) -> bool:
    def table(result: ResultData) -> np.ndarray:
        population = result.population
        columns = population.compositions[:, list(map(result.classes.index, a.classes))]
        return np.column_stack([columns, population.shares])[np.lexsort(columns.T)]

    return set(a.classes) == set(b.classes) and _close(table(a), table(b))


def _structural_policies(result: ResultData) -> list[Span]:
    """Those that may have changed the disease or the households, as a control cannot."""
    return [policy for policy in result.policies if not policy.label.startswith("Control (")]


def _may_be_regrouped(*results: ResultData) -> bool:
    return any(p.start is p.end is None for r in results for p in _structural_policies(r))


def _same_people(a: ResultData, b: ResultData) -> bool:
    people = [dict(zip(r.classes, r.class_shares, strict=True)) for r in (a, b)]
    return _close(list(people[0].values()), [people[1].get(c, 0) for c in a.classes], 1e-9)


def _tolerance(result: ResultData) -> float:
    _, found, number = result.assumptions.get("Solver", "").rpartition("tolerance ")
    return float(number) if found else 1e-6


def _entries(result: ResultData, name: str) -> list[str]:
    text = result.assumptions.get(name)
    return text.split(_LISTED_ASSUMPTIONS[name]) if text else []


def _assumption_differences(a: ResultData, b: ResultData) -> Iterator[str]:
    if not _same_households(a, b) and not (_may_be_regrouped(a, b) and _same_people(a, b)):
        yield "population"
    for name in _LISTED_ASSUMPTIONS:
        mine, theirs = _entries(a, name), _entries(b, name)
        unexplained = [
            set(own) - set(other) and not _structural_policies(result)
            for result, own, other in ((a, mine, theirs), (b, theirs, mine))
        ]
        first_is_the_diseases = name in ("Infection", "Flows per day", "Infectivity")
        if any(unexplained) or (first_is_the_diseases and mine and mine[0] not in theirs):
            yield name.lower()
    for name in _FIXED_ASSUMPTIONS:
        if a.assumptions.get(name) != b.assumptions.get(name):
            yield name.lower()
    if _tolerance(a) != _tolerance(b):
        yield "tolerance"


def _scenario_differences(a: ResultData, b: ResultData, *sources: Source) -> Iterator[str]:
    for name in _SCENARIO_TABLES:
        if name == "population" and _same_households(a, b):
            continue
        mine, theirs = (_scenario_table(source, name) for source in sources)
        # A later release fills in defaults for keys that an earlier one did not have.
        keys = {*(() if a.input_digests else mine), *(() if b.input_digests else theirs)}
        if any(mine.get(key) != theirs.get(key) for key in keys):
            yield name


def _scenario_table(source: Source, name: str) -> dict[str, Any]:
    """With the contents of each file in place of its name."""
    table = tomllib.loads(source.text).get(name, {})
    if table.get("susceptibility") == 1:
        del table["susceptibility"]  # the default, which only some releases write out
    return {k: source.inputs.get(x, x) if isinstance(x, str) else x for k, x in table.items()}


def _unchecked(a: ResultData, b: ResultData) -> Iterator[str]:
    if len(a.classes) == 1 and not _same_households(a, b):
        yield "population"
    # Whatever is in one disease alone is a policy's, unless both runs have such policies.
    both_changed = bool(_structural_policies(a) and _structural_policies(b))
    for name in (*_LISTED_ASSUMPTIONS, *_FIXED_ASSUMPTIONS):
        texts = [result.assumptions.get(name, "") for result in (a, b)]
        vague = any(all(words in text for text in texts) for words in _VAGUE_WORDS)
        if vague or (both_changed and texts[0] != texts[1]):
            yield name.lower()


def _differ_before_policies(a: ResultData, b: ResultData) -> bool:
    """Runs with the same inputs are the same until a policy begins."""
    policies = (*a.policies, *b.policies)
    first = min((-np.inf if p.start is None else p.start for p in policies), default=np.inf)
    if first < 0:
        return False
    if not _close([a.r_star, 1 + a.growth_rate], [b.r_star, 1 + b.growth_rate], _SOLVED_DIGITS):
        return True
    days, mine, theirs = np.intersect1d(a.days, b.days, return_indices=True)
    early, other = (
        result.cumulative_infections()[rows[days <= first]]
        for result, rows in ((a, mine), (b, theirs))
    )
    return not np.allclose(early, other, rtol=max(1e3 * _tolerance(a), 1e-5), atol=1e-12)
