"""What the runs of a comparison changed, in sentences."""

import re
from collections.abc import Iterator, Sequence

from hhme.report.data.comparison_data import SAME, ComparisonData, common_outcomes
from hhme.report.data.ending import ending_of, unfinished_outcomes
from hhme.report.data.result_data import ResultData
from hhme.report.views import result_findings, spoken
from hhme.report.views.wording import Display

MOST_RUNS = 3


def findings(comparison: ComparisonData, words: Display) -> list[str]:
    results, averted = comparison.results, comparison.averted()
    first, baseline = results[comparison.baseline], spoken.quoted(words.run(comparison.baseline))
    others = list(results)[1:]
    opening = (
        f"From {result_findings.period(first)}, the baseline {baseline} has "
        f"{result_findings.total_infections(first)}."
    )
    if len(others) > MOST_RUNS:
        opening += f" Of {len(others):,} other runs, these have the fewest infections and the most."
        others = list(dict.fromkeys(pick(others, key=averted.__getitem__) for pick in (max, min)))
    changes = [" ".join(_changes(comparison, name, words)) for name in others]
    limits = list(doubts_on_cause(comparison.cautions))
    if any(ending_of(result) != "over" for result in results.values()):
        limits.append(
            "Not every epidemic is over by the last day, so these differences are not final."
        )
    limits.append("Each run is one projection, so the differences have no range of uncertainty.")
    return [opening, *changes, " ".join(limits)]


def doubts_on_cause(cautions: Sequence[str]) -> Iterator[str]:
    if any("in more than its policies" in caution for caution in cautions):
        yield "The differences may not be due to the policies alone."


def renamed(cautions: Sequence[str], words: Display) -> list[str]:
    """The cautions, with the runs' display names for their quoted names."""
    titles = {repr(name): spoken.quoted(title) for name, title in words.runs.items()}
    pattern = "|".join(map(re.escape, sorted(titles, key=len, reverse=True)))
    return [re.sub(pattern, lambda found: titles[found[0]], caution) for caution in cautions]


def _difference(base: float, own: float, people: float | None, noun: str = "") -> str:
    """A total, and how far it is from the baseline's."""
    total = spoken.about(spoken.events(own, people, noun))
    if abs(own - base) <= SAME * base:
        return f"{total}, much as in the baseline"
    change = spoken.events(abs(own - base), people, "fewer" if own < base else "more")
    text = f"{total}, which is {spoken.about(change)}"
    if base <= 0:
        return text
    if own >= 3 * base:
        return f"{text} ({spoken.number(own / base)} times as many)"
    share = min(abs(own - base) / base, 1 - 1e-9 if 0 < own < base else 2)
    amount = "under 0.1%" if share < 0.001 else spoken.share(share)
    return f"{text} ({'down' if own < base else 'up'} {amount})"


def _changes(comparison: ComparisonData, name: str, words: Display) -> Iterator[str]:
    first, run = comparison.results[comparison.baseline], comparison.results[name]
    people, pair = comparison.people, (first, run)
    base, own = map(result_findings.infections, pair)
    yield f"{spoken.quoted(words.run(name))} has {_difference(base, own, people, 'infections')}."
    if min(base, own) > 0 and all(map(result_findings.is_daily, pair)):
        theirs, ours = (_worst_day(each, people) for each in pair)
        yield f"New infections on its worst day are {ours}, against {theirs}."
    for outcome, stays in list(common_outcomes(comparison).items())[
        : result_findings.MOST_OUTCOMES
    ]:
        base, own = (float(each.series(f"{outcome}.total")[-1]) for each in pair)
        late = any(outcome in unfinished_outcomes(each) for each in pair)
        text = f"{words.name(outcome)}{' by the last day' * late}: {_difference(base, own, people)}"
        if stays:
            theirs, ours = (
                spoken.events(each.peak_occupancy[outcome], people)
                + " (on the last day)" * result_findings.peaks_at_end(each, outcome)
                for each in pair
            )
            text += f"; the most at one time is {spoken.about(ours)}, against {theirs}"
        yield f"{text}."


def _worst_day(result: ResultData, people: float | None) -> str:
    rate, day, at_end = result_findings.highest_incidence(result)
    when = "the last day, with no peak yet" if at_end else spoken.day(day, result.start_date)
    return f"{spoken.about(spoken.events(rate, people))} ({when})"
