"""What a run found, in sentences that claim no more than its figures show."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hhme.report.data.ending import ending_of, unfinished_outcomes
from hhme.report.data.result_data import ResultData
from hhme.report.views import policy_periods, spoken
from hhme.report.views.wording import Wording

MOST_OUTCOMES = 3
_DAILY = 1.5  # days between outputs, beyond which a peak may be missed
_ROUNDING = 1e-13


class Highest(NamedTuple):
    """The highest daily infections at any output time, per person, and when."""

    rate: float
    day: float
    at_end: bool


def infections(result: ResultData) -> float:
    """Per person by the last day, or 0 if that is only the rounding error of the other flows."""
    total = float(result.cumulative_infections()[-1])
    moved = sum(float(result.pooled(moves[-1])) for moves in result.flow_totals.values())
    return total if total > _ROUNDING * moved else 0.0


def highest_incidence(result: ResultData) -> Highest:
    rates = result.incidence() * bool(infections(result))
    place = int(rates.argmax())
    return Highest(float(rates[place]), float(result.days[place]), place == len(rates) - 1)


def is_daily(result: ResultData) -> bool:
    return bool(np.diff(result.days, prepend=0).max() < _DAILY)


def period(result: ResultData) -> str:
    first, last = (spoken.day(day, result.start_date) for day in (0, result.days[-1]))
    return f"{first} to {last}"


def total_infections(result: ResultData) -> str:
    """Infections, not people infected, since some may be infected twice."""
    if not (total := infections(result)):
        return "no new infections"
    text = spoken.about(spoken.events(total, result.people, "infections"))
    if result.people is None:
        return text
    return f"{text} among {spoken.count(result.people, 3)} people"


def findings(result: ResultData, words: Wording) -> list[str]:
    return [
        f"From {period(result)}, the model projects {total_infections(result)}.",
        " ".join(_course(result)),
        " ".join(_outcomes(result, words)),
        " ".join(_policies(result, words)),
        "This is one projection from one set of assumptions, so it has no range of uncertainty.",
    ]


def _course(result: ResultData) -> Iterator[str]:
    highest, ending = highest_incidence(result), ending_of(result)
    if highest.rate > 0:
        rate = spoken.about(spoken.events(highest.rate, result.people)) + " a day"
        when = spoken.day(highest.day, result.start_date)
        if not is_daily(result):
            yield "The days reported are too far apart to show when new infections peak."
        elif highest.at_end:
            yield f"New infections are highest on the last day, at {rate}: the run shows no peak."
        elif highest.day == 0:
            yield f"New infections are highest at the start, at {rate}."
        elif ending == "rising":
            yield f"So far, new infections are highest on {when}, at {rate}."
        else:
            yield f"New infections peak on {when}, at {rate}."
    if ending == "rising":
        yield "Infection is rising when the run ends, so the total is not final."
    elif ending == "spreading":
        yield "Infection is still spreading when the run ends, so the total is not final."


def peaks_at_end(result: ResultData, outcome: str) -> bool:
    return bool(result.peak_occupancy_day[outcome] > result.days[-1] - 1e-3)


def _outcomes(result: ResultData, words: Wording) -> Iterator[str]:
    for name in list(result.outcome_totals)[:MOST_OUTCOMES]:
        total = spoken.about(spoken.events(result.series(f"{name}.total")[-1], result.people))
        final = ending_of(result) == "over" and name not in unfinished_outcomes(result)
        text = f"{words.name(name)}: {total} {'in all' if final else 'by the last day'}"
        if result.peak_occupancy.get(name, 0) > 0:
            most = spoken.about(spoken.events(result.peak_occupancy[name], result.people))
            when = spoken.day(result.peak_occupancy_day[name], result.start_date)
            if peaks_at_end(result, name):
                text += f", when the number at one time is {most} and has not yet peaked"
            else:
                text += f"; the most at one time is {most}, on {when}"
        yield f"{text}."


def _policies(result: ResultData, words: Wording) -> Iterator[str]:
    spans, last = policy_periods.acting(result), result.days[-1]
    dated = [span for span in spans if span.label not in result.triggered]
    for label, days in list(result.triggered.items())[:2]:
        name, times = spoken.quoted(words.policy(label)), (len(days) + 1) // 2
        if not days:
            yield f"{name} is never triggered."
        else:
            how_often = {1: "once,", 2: "twice, first"}.get(times, f"{times:,} times, first")
            yield f"{name} is triggered {how_often} on {spoken.day(days[0], result.start_date)}."
    phrases = []
    for label, start, end in dated:
        phrase = spoken.quoted(words.policy(label))
        if start is not None and start > 0:
            phrase += f" from {spoken.day(start, result.start_date)}"
        if end is not None and end < last:
            phrase += f" until {spoken.day(end, result.start_date)}"
        phrases.append(phrase)
    if len(phrases) > 3:
        yield f"The figures include {len(phrases):,} policies."
    elif phrases:
        yield f"The figures include {spoken.listing(phrases)}."
    if spans:
        yield "Only a comparison with another run can show what a policy changed."
