"""Reading contacts."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, TypeVar

import numpy as np

from hhme import limits
from hhme.arrays import Floats
from hhme.describe import checks
from hhme.describe.mixing import Mixing
from hhme.describe.population import Population
from hhme.errors import InputError, concerning, unknown_name, warn
from hhme.read import class_mapping, contact_settings, countries, matrix, reciprocity, words
from hhme.read import pyramid as pyramids
from hhme.read.bands import OLDEST, band_names, band_starts, checked_ages
from hhme.read.class_mapping import Stage
from hhme.read.grid import Dialect
from hhme.read.matching import PREM_BANDS, Matcher
from hhme.read.matrix import Matrix
from hhme.read.selection import Selection
from hhme.read.source import Source, read_table

_T = TypeVar("_T")


def read_mixing(
    home: Source | None = None,
    outside: Source | None = None,
    *,
    all: Source | None = None,
    population: Population | None = None,
    ages: Sequence[int] | None = None,
    inherit: Mapping[str, str] | None = None,
    pyramid: Source | None = None,
    roles: Mapping[str, Any] | None = None,
    select: Mapping[str, Any] | None = None,
    country: str | None = None,
    year: int | None = None,
    age_cutoff: int | None = None,
    classes: Sequence[str] | None = None,
    bands: Sequence[int] | None = None,
    orientation: Literal["rows", "columns"] = "rows",
    reciprocal: bool = False,
    sheet: str | Mapping[str, str] | None = None,
    header: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> Mixing:
    """Contacts from paths, arrays or data frames, or for a `country`.

    Parameters
    ----------
    home, outside, all
        Contacts a day at home, and either outside or in all places, from which home is taken.
        `outside` may map the names of settings to their contacts: {"school": "school.csv", ...}.
    population, ages, inherit
        The classes to match; the youngest age of each in years; and {class: its parent class}.
    pyramid, age_cutoff
        People by age, to aggregate matrices with; and the age from which to leave them out.
    roles, select
        As in `read_population`, for each table with the column, or for one: {"home": {...}}.
    country, year
        They pick a sheet, rows or a column. The country supplies whatever is not given; its
        contacts outside come as the settings school, work and other.
    classes, bands
        The name, or the youngest age, of each row of a matrix without labels.
    orientation, reciprocal
        "columns" if a column holds one person's contacts; whether to even out each pair's.
    sheet, header, decimal, encoding
        As in `read_population`. `sheet` may give one for each key or setting: {"home": "H"}.
    """
    sources = {"home": home, "outside": outside, "all": all, "pyramid": pyramid}
    sources = {key: source for key, source in sources.items() if source is not None}
    saved = Dialect(None, header, decimal, encoding)
    selection = Selection(roles, select, country, year)
    reader = ContactReader(
        sources, saved, selection, sheet, age_cutoff, classes, bands, orientation, reciprocal
    )
    starts = None if ages is None else checked_ages(ages)
    if isinstance(population, Population):
        return reader.read(class_mapping.first_stages(population, starts, inherit))
    if population is not None:
        raise InputError(f"population must be a Population, not {population!r:.60}")
    if inherit:
        raise InputError("inherit needs the population")
    if starts is None:
        return reader.read(None)
    result = reader.read([Stage(words.placeholders(len(starts)), None, starts)])
    return Mixing(result.home, result.settings or result.outside, understood=result.understood)


@dataclass(frozen=True)
class ContactReader:
    """Sources of contacts, by their keys in `read_mixing`, and how to read them."""

    sources: Mapping[str, Source]
    dialect: Dialect
    selection: Selection
    sheet: str | Mapping[str, str] | None = None
    age_cutoff: int | None = None
    classes: Sequence[str] | None = None
    bands: Sequence[int] | None = None
    orientation: str = "rows"
    reciprocal: bool = False

    def __post_init__(self) -> None:
        if self.orientation not in ("rows", "columns"):
            raise unknown_name("orientation", self.orientation, ("rows", "columns"))
        for key in self.sheet if isinstance(self.sheet, Mapping) else ():
            if key not in (known := [*self.sources, *self._settings]):
                raise unknown_name("key of sheet", key, known)
        if {"outside", "all"} <= self.sources.keys():
            raise InputError("give outside or all, not both: outside is all minus home")
        if self.classes is not None and self.bands is not None:
            raise InputError("give classes or bands, not both")

    @property
    def _settings(self) -> Mapping[str, Source]:
        return contact_settings.sources_by_setting(self.sources.get("outside"))

    def read(self, stages: list[Stage] | None) -> Mixing:
        """Contacts for the last of `stages`, or else for the classes of the home matrix."""
        other = "outside" if "outside" in self.sources else "all"
        home = self._matrix("home")
        with concerning("outside"):
            places = {setting: self._matrix(setting) for setting in self._settings}
        found = {"home": home, **(places or {other: self._matrix(other)})}
        matrices = list(found.values())
        bands = self._bands(*matrices[:2])
        labels = home.labels or matrices[1].labels or (bands and band_names(bands))
        unnamed = stages is None and not labels
        stages = stages or [Stage(labels or words.placeholders(len(home.values)))]
        limits.at_most(len(stages[-1].names), limits.CLASSES, "the number of classes")
        pyramid = self._pyramid(matrices, bands)
        self._check_used(matrices, bands, pyramid)
        matcher = Matcher(stages, pyramid, bands)
        with concerning("home"):
            inside = matcher.match(home)
        with concerning(other):
            by_setting = contact_settings.matched(places or self._country_settings(), matcher)
            parts = list(by_setting.values()) if places else [matcher.match(found[other]).outside]
        at_home, outside = inside.home, np.sum(parts, axis=0)
        if other == "all":
            outside = self._less_home(outside, inside, found, matcher)
        if self.reciprocal:
            people = _people(stages, pyramid)
            outside = reciprocity.balanced(outside, people)
            by_setting = {name: reciprocity.balanced(x, people) for name, x in by_setting.items()}
            at_home = reciprocity.balanced_at_home(inside, people)
        if not (matcher.has_aggregated or (self.reciprocal and stages[-1].people is None)):
            self._doubt_pyramid()
        if by_setting and not places:
            by_setting = contact_settings.shared_out(outside, by_setting)
        sources: dict[str, Any] = {**found, "pyramid": pyramid}
        line = " | ".join(f"{key} = {x.reading or x.origin}" for key, x in sources.items() if x)
        names = None if unnamed else stages[-1].names
        return Mixing(at_home, by_setting or outside, names, understood=line)

    def _bands(self, *found: Matrix) -> list[int] | None:
        bands = None if self.bands is None else checked_ages(self.bands, "bands")
        sizes = [len(each.values) for each in found]
        if bands is not None and (len(set(bands)) < len(bands) or len(bands) not in sizes):
            raise InputError(f"bands must be {sizes[-1]} different ages, one for each row")
        return bands

    def _country_settings(self) -> dict[str, Matrix]:
        """The settings of a country, if its contacts outside the home are the ones in use."""
        if (country := self.selection.country) is None or self.sources.keys() & {"outside", "all"}:
            return {}
        return {setting: matrix.of_country(country, setting) for setting in countries.SETTINGS}

    def _less_home(
        self, everywhere: Floats, inside: Mixing, found: dict[str, Matrix], matcher: Matcher
    ) -> Floats:
        """The contacts in all places, without those at home."""
        home, away, country = found["home"], found["all"], self.selection.country
        # A country's total goes with its own contacts at home, whatever replaces them.
        if country is not None and "home" in self.sources and "all" not in self.sources:
            inside = matcher.match(home := matrix.of_country(country, "home"))
        kept = home.reading and home.reading == away.reading and home.reading.selected
        if kept and np.array_equal(home.values, away.values):
            cause = f"home and all are both the rows where {', '.join(kept)}, so outside is 0"
            warn(f"{cause}. Choose each one's setting with select")
        outside, names = everywhere - inside.outside, inside.classes or ()
        # Files that were rounded apart can differ in the last digit.
        for a, b in np.argwhere(outside < -1e-6 * everywhere.max())[:1]:
            raise InputError(
                f"{away.origin}: {everywhere[a, b]:.4g} contacts in all from {names[a]!r} to "
                f"{names[b]!r} are fewer than the {inside.outside[a, b]:.4g} of {home.origin}. "
                "Are the two swapped, or is this outside rather than all?"
            )
        return np.maximum(outside, 0)

    def _doubt_pyramid(self) -> None:
        """Say that a pyramid had no effect. One that was read already has built the population."""
        own = not isinstance(self.sources.get("pyramid"), pyramids.Pyramid | None)
        if own or self.age_cutoff is not None:
            cause = f"{'pyramid' if own else 'age_cutoff'} was given, but has no effect"
            warn(f"{cause}, as no matrix has to be aggregated by age")

    def _check_used(
        self, found: list[Matrix], bands: list[int] | None, pyramid: pyramids.Pyramid | None
    ) -> None:
        """Each option must take effect. `classes` and `bands` may also repeat a matrix's labels."""
        sheets = self.sheet if isinstance(self.sheet, Mapping) else {}
        asked = self.dialect.options | {f"sheet.{x}": x for x in sheets}
        asked |= {"country": self.selection.country, "year": self.selection.year}
        self.selection.check_used(**asked | {"sheet": self.sheet or None})
        own = [x.labels for x in found if x.labels]
        if self.classes is not None and not any(words.arrangement(self.classes, x) for x in own):
            cause = "classes names the rows of a matrix without labels, and none has as many rows"
            raise InputError(f"{cause}. Leave it out", parameter=["classes"])
        ages = [sorted(band_starts(x) or ()) for x in own] + [pyramid and pyramid.starts]
        if bands is not None and len(own) == len(found) and sorted(bands) not in ages:
            cause = f"bands is for a matrix without labels, but this has {', '.join(own[0])}"
            raise InputError(f"{cause}. Leave it out", parameter=["bands"])
        if self.orientation == "columns" and not self.sources.keys() - {"pyramid"}:
            cause = "orientation is for matrices of your own, and a country's are in rows"
            raise InputError(cause, parameter=["orientation"])

    def _dialect(self, key: str) -> Dialect:
        dialect = replace(self.dialect, header=None) if key == "pyramid" else self.dialect
        if isinstance(self.sheet, Mapping):
            return replace(dialect, sheet=self.sheet.get(key))
        return dialect if key == "pyramid" else replace(dialect, sheet=self.sheet)

    def _matrix(self, key: str) -> Matrix:
        source = {**self.sources, **self._settings}.get(key)
        if isinstance(source, Matrix):
            return source
        if source is None:
            if self.selection.country is None:
                raise InputError("contacts need home and one of outside and all, or a country")
            self.selection.used.add("country")
            return matrix.of_country(self.selection.country, key)
        build = partial(matrix.from_table, setting=key)
        found = _read(build, source, key, self._dialect(key), self.selection)
        labels, size = found.labels, len(found.values)
        if labels is None and self.classes is not None:
            if len(self.classes) == size:
                labels = checks.names(self.classes, "classes")
            elif size not in PREM_BANDS:
                raise InputError(f"classes has {len(self.classes)} names, for {size} rows")
        values = found.values.T if self.orientation == "columns" else found.values
        origin = key if found.origin == key else f"{key}: {found.origin}"
        return Matrix(origin, values, labels, found.reading)

    def _pyramid(self, found: list[Matrix], bands: list[int] | None) -> pyramids.Pyramid | None:
        source = self.sources.get("pyramid")
        if source is None and self.selection.country is None:
            if self.age_cutoff is not None:
                raise InputError("age_cutoff needs a pyramid or a country")
            return None
        labelled = (band_starts(each.labels) for each in found if each.labels)
        starts = bands or next(filter(None, labelled), None)
        result = read_pyramid(source, self.selection, starts, self._dialect("pyramid"))
        if self.age_cutoff is None:
            return result
        return result.cut_off(checks.whole_number(self.age_cutoff, "age_cutoff", 1, OLDEST))


def read_pyramid(
    source: Source | None, selection: Selection, bands: Sequence[int] | None, dialect: Dialect
) -> pyramids.Pyramid:
    if isinstance(source, pyramids.Pyramid):
        return source
    if source is None:
        if selection.country is None:
            raise InputError("the shares of the ages need a pyramid or a country")
        selection.used.update(("country", "year"))
        return pyramids.of_country(selection.country, selection.year)
    return _read(partial(pyramids.from_table, bands=bands), source, "pyramid", dialect, selection)


def _read(build: Callable[..., _T], source: Source, key: str, how: Dialect, given: Selection) -> _T:
    """What `build` makes of one source's table. Errors name the source's key."""
    try:
        return build(read_table(source, key, how, given), replace(given, key=key))
    except InputError as error:
        cause = f"{key}: {error}" if isinstance(source, str | os.PathLike) else str(error)
        raise InputError(cause, parameter=[key]) from None


def _people(stages: list[Stage], pyramid: pyramids.Pyramid | None) -> Floats:
    if stages[-1].people is not None:
        return stages[-1].people
    ages = class_mapping.age_map(stages)
    if pyramid is None or ages is None:
        raise InputError("reciprocal needs the population, or ages and a pyramid")
    return pyramid.in_bands(ages.starts) @ ages.spread
