"""Labels for ages and household sizes."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from hhme.describe import checks
from hhme.errors import InputError
from hhme.read.words import ADULTS, CHILDREN, caseless, fold

OLDEST = 130
DATE_HINT = "Bands look like 5-9 or 75+; spreadsheets can turn them into dates"

_AGE_WORDS = re.compile(r"^(?:aged?s?|x|y)[ _.]*(?=[\d<>\[(u])|[ _]*(?:years?|yrs?|y)\b(?: old)?")
_AGE = r"(\d{1,3})"
_OPEN = r"(?:\+|plus|(?:and|or|&)[ _](?:over|older|above|more))"
# Each form gives the first and the last age as written, where it has them.
_FORMS = tuple(
    re.compile(form)
    for form in (
        rf"\[?{_AGE}[ _]?(?:[-–—_ ,]|to)[ _]?{_AGE}[)\]]?",
        rf"\[?{_AGE}[ _]?(?:{_OPEN}|[-–]|, ?inf\)|\.)()",
        rf"(?:>=|≥) ?{_AGE}()",
        rf"()(?:<|under|less than)[ _]?{_AGE}",
        rf"{_AGE}()",
    )
)
_SIZE = re.compile(
    rf"(?:(?:household |hh)?size[ _]?)?(\d{{1,4}})(?:\.0+)? ?({_OPEN})?[ -]?"
    rf"(?:(?:persons?|people|members?)(?: in household| households?)?)? ?({_OPEN})?"
)


def age_band(name: str) -> tuple[int, int | None] | None:
    """The first and last age of a label such as "5-9", "[5,10)", "75+" or "5"."""
    text = caseless(name).strip()
    # R turns the column name "5-9" into "X5.9".
    text = _AGE_WORDS.sub("", re.sub(r"^x(\d+)\.(\d+)$", r"\1-\2", text))
    for form in _FORMS:
        if match := form.fullmatch(text):
            first, last = int(match[1] or 0), int(match[2]) if match[2] else None
            return (first, last) if first <= (OLDEST if last is None else last) else None
    return None


def band_starts(names: Sequence[str]) -> list[int] | None:
    """The youngest age of each band, if all names are bands."""
    bands = [band for name in names if (band := age_band(name))]
    return [first for first, _ in bands] if len(bands) == len(names) else None


def discontinuity(names: Iterable[str]) -> str | None:
    """A gap or overlap between bands, in words. "0-5" may be followed by "5-10" or "6-10"."""
    bands = [(*band, name) for name in names if (band := age_band(name))]
    bands.sort(key=lambda band: band[0])
    for (first, last, name), (following, _, after) in pairwise(bands):
        fits = not re.search(_OPEN, name) if last is None else following - last in (0, 1)
        if first == following or not fits:
            return f"the age band {name!r} is followed by {after!r}"
    return None


def class_ages(names: Sequence[str]) -> list[int] | None:
    """The youngest age of each class, if the names are age bands and not mere numbering."""
    starts = band_starts(names)
    if starts is None or discontinuity(names):
        return None
    return None if sorted(starts) == list(range(min(starts), max(starts) + 1)) else starts


def oldest_first(names: Sequence[str]) -> bool:
    """Whether classes plainly run from old to young, against the custom."""
    starts = class_ages(names)
    if starts is not None:
        return starts[0] > starts[-1]
    return fold(names[0]) in ADULTS and fold(names[-1]) in CHILDREN


def band_names(starts: Sequence[float]) -> list[str]:
    """A label for each band, in the order given."""
    ends = dict(pairwise([*sorted(starts), math.inf]))
    return [f"{a:g}+" if ends[a] == math.inf else f"{a:g}-{ends[a] - 1:g}" for a in starts]


def checked_ages(ages: Iterable[float], what: str = "ages") -> list[int]:
    """The youngest age of each class. A 0 in front may be left out."""
    if isinstance(ages, str) or not isinstance(ages, Iterable):
        raise InputError(f"{what} must be a list of ages such as [0, 20, 65], not {ages!r}")
    starts = [checks.whole_number(age, what, 0, OLDEST) for age in ages]
    return starts if 0 in starts else [0, *starts]


def household_size(name: str) -> tuple[int, bool] | None:
    """The size in a label such as "2 people" or "6+", and whether it is open-ended."""
    match = _SIZE.fullmatch(caseless(name))
    return (int(match[1]), bool(match[2] or match[3])) if match else None
