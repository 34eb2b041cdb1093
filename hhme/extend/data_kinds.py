"""The kinds of `[[data]]` that are built in, and the keys of their entries."""

import datetime
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from hhme.errors import InputError
from hhme.extend.parts import DataContext, DataKind
from hhme.extend.settings import DataSettings

if TYPE_CHECKING:
    from hhme.likelihood.data_set import DataSet

Rate = Annotated[float, Field(ge=0)]
Probability = Annotated[float, Field(ge=0, le=1)]


class _StudyEntry(DataSettings):
    at_least_one: bool = False
    max_size: Annotated[int, Field(ge=1)] | None = None


class _MembersEntry(_StudyEntry):
    ages: list[Annotated[int, Field(ge=0)]] | None = None
    household_column: str | None = None
    person_column: str | None = None
    class_column: str | None = None
    age_column: str | None = None
    index_column: str | None = None


class FinalSizesEntry(_StudyEntry):
    escape: Probability | list[Probability] = 1.0
    index_cases: Annotated[int, Field(ge=0)] = 0
    of_class: str | None = Field(None, alias="class")
    size_column: str | None = None
    infected_column: str | None = None
    households_column: str | None = None


class PeopleEntry(_MembersEntry):
    escape: Probability | list[Probability] = 1.0
    infected_column: str | None = None


class RepeatedTestsEntry(_MembersEntry):
    positive_in: str | list[str]
    sensitivity: Probability = 1.0
    specificity: Probability = 1.0
    index_in: str | None = None
    outside_force: Rate | list[Rate] | None = None
    start_date: datetime.date | None = None
    start_column: str | None = None
    day_column: str | None = None
    date_column: str | None = None
    result_column: str | None = None
    date_format: str | None = None


class _DatedEntry(DataSettings):
    of_class: str | list[str] | None = Field(None, alias="class")
    period: Annotated[int, Field(ge=1)] | None = None
    first: float | datetime.date | None = None
    last: float | datetime.date | None = None
    day_column: str | None = None
    date_column: str | None = None
    start_column: str | None = None
    end_column: str | None = None
    date_format: str | None = None


class CountsEntry(_DatedEntry):
    of: str
    column: str | list[str] | None = None
    count_column: str | None = None
    scale: Rate = 1.0
    dispersion: Rate = 0.0
    weekday: list[Rate] | None = None


class SurveyEntry(_DatedEntry):
    of: str | list[str]
    sensitivity: Probability = 1.0
    specificity: Probability = 1.0
    level: Probability | None = None
    percent: bool = False
    positive_column: str | None = None
    tested_column: str | None = None
    estimate_column: str | None = None
    low_column: str | None = None
    high_column: str | None = None


def _with_classes(entry: _MembersEntry, context: DataContext) -> dict[str, Any]:
    return entry.arguments() | {"classes": context.classes, "ages": entry.ages or context.ages}


def _final_sizes(entry: FinalSizesEntry, context: DataContext) -> "DataSet":
    from hhme.likelihood.final_sizes import FinalSizes

    return FinalSizes(entry.source, **entry.arguments())


def _people(entry: PeopleEntry, context: DataContext) -> "DataSet":
    from hhme.likelihood.person_outcomes import PersonOutcomes

    return PersonOutcomes(entry.source, **_with_classes(entry, context))


def _tests(entry: RepeatedTestsEntry, context: DataContext) -> "DataSet":
    from hhme.likelihood.repeated_tests import RepeatedTests

    given = _with_classes(entry, context)
    if entry.start_column is None:
        given.setdefault("start_date", context.start_date)
    follows_run = context.has_run and entry.outside_force is None
    if follows_run and entry.start_date not in (None, context.start_date):
        cause = "households that follow the run start with it, so give this date in [run]"
        raise InputError(cause, parameter=["start_date"])
    return RepeatedTests(entry.source, **given)


def _with_calendar(entry: _DatedEntry, context: DataContext) -> dict[str, Any]:
    if not context.has_run:
        raise InputError(f"data of the kind {entry.kind!r} need a [run]", parameter=["kind"])
    return entry.arguments() | {"start_date": context.start_date}


def _counts(entry: CountsEntry, context: DataContext) -> "DataSet":
    from hhme.likelihood.counts import Counts

    return Counts(entry.source, **_with_calendar(entry, context))


def _survey(entry: SurveyEntry, context: DataContext) -> "DataSet":
    from hhme.likelihood.survey import Survey

    return Survey(entry.source, **_with_calendar(entry, context))


DATA_KINDS = {
    "final_sizes": DataKind(FinalSizesEntry, _final_sizes),
    "people": DataKind(PeopleEntry, _people),
    "tests": DataKind(RepeatedTestsEntry, _tests),
    "counts": DataKind(CountsEntry, _counts),
    "survey": DataKind(SurveyEntry, _survey),
}
