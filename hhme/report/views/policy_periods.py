"""When a run's policies acted, in few enough periods to shade or list."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import zip_longest

from hhme.report.data.result_data import ResultData, Span
from hhme.report.views.wording import AS_TYPED, Wording

_MOST_PERIODS = 20


def periods(result: ResultData) -> list[Span]:
    """When each policy acted. A triggered control has a span for each time that it did."""
    spans = [span for i, span in enumerate(result.policies) if i not in result.triggered_policies]
    for label, days in result.triggered.items():
        spans += [Span(label, *pair) for pair in zip_longest(days[::2], days[1::2])]
    return spans


def acting(result: ResultData) -> list[Span]:
    """The `periods` that lie within the run."""
    last = result.days[-1]
    return [s for s in periods(result) if (s.start or 0) < last and (s.end is None or s.end > 0)]


def few_periods(spans: Sequence[Span], words: Wording = AS_TYPED) -> list[Span]:
    """With display names. Too many of one kind, or in all, become one, from first to last."""

    def joined(name: str, own: Sequence[Span]) -> Span:
        starts, ends = [span.start for span in own], [span.end for span in own]
        first = None if None in starts else min(day for day in starts if day is not None)
        last = None if None in ends else max(day for day in ends if day is not None)
        return Span(f"{name}: {len(own):,} periods, first to last", first, last)

    kinds: dict[str, list[Span]] = defaultdict(list)
    for span in spans:
        kinds[span.label.split(" (")[0]].append(span)
    many = {kind: own for kind, own in kinds.items() if len(own) > _MOST_PERIODS}
    rest = [span for span in spans if span.label.split(" (")[0] not in many]
    found = [joined(words.policy(kind), own) for kind, own in many.items()]
    if len(rest) > _MOST_PERIODS:
        return [*found, joined("Policies", rest)]
    return [*found, *(span._replace(label=words.policy(span.label)) for span in rest)]
