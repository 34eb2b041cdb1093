"""Labels for ages, household sizes and head counts."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from hhme.describe import checks
from hhme.errors import InputError
from hhme.read.numerals import plain_value
from hhme.read.words import ADULT, ADULTS, CHILD, CHILDREN, MEMBERS, Words, caseless

OLDEST = 130
DATE_HINT = "Bands look like 5-9 or 75+; spreadsheets can turn them into dates"

# Nomis heads its columns "Age: Aged 5 to 9 years; measures: Value".
_WRAPPING = re.compile(r"^[a-z ]+: |; measures: value$")
_AGE_WORDS = re.compile(
    r"^(de |from |x|a_|a(?=\d+_)|pop)"
    r"|(?<![a-z])(of age|aged?s?|years?|yrs?|y|old|ans?|jahren?|jaar|år|años|anni|歳)(?![a-z])\.?"
)
_MORE = "over|older|above|more|up|plus|mehr|älter|más|mas|più|meer|ouder|wiecej|以上"
_OVER = "(?:over|above|>|gt)"
_UNDER = "(?:<|under|less than|below|lt|unter|moins de|u)"
_FIRST, _LAST = r"\[?(?P<first>\d{1,3}) ?", r" ?(?P<last>\d{1,3})"
_FORMS = (
    rf"{_FIRST}(?:[-–—~ ,]|--|tot?|through|and|bis|[aàt]) ?(?P<below>{_UNDER})?{_LAST}[)\]]?",
    rf"{_FIRST}(?P<open>\+|(?:and|or|&|und|et|ou|of|[oe])? ?(?:{_MORE})|[-–.]|[-,] ?inf[)\]]?)",
    rf"(?P<open>>=|≥|ge|{_OVER}) ?{_FIRST}",
    rf"(?:(?P<below>{_UNDER})|<=|≤|le|up to){_LAST}",
    rf"{_LAST} (?:and|or|&) (?:under|younger|less|below)",
    _FIRST,
)
_NUMBERS = (
    "no|zero one|single|lone|eine?|une?|un[ao] two|zwei|deux|dos three|drei|trois|tres "
    "four|vier|quatre|cuatro five|funf|cinq|cinco six|sechs|seis seven|sieben|sept|siete "
    "eight nine ten eleven twelve"
)
_NUMBER_WORDS = [Words(word) for word in _NUMBERS.split()]
_CLASS_NAMES = {"children": Words(CHILD), "adults": Words(ADULT)}
_OPEN = Words(f"{_MORE}|piu|fler|greater|least|g[et]|[+>]|人以上")
_MEMBERS = MEMBERS | Words("households?|hh(size)?|size|homes?|haushalte?|menages?|hogar(es)?")
_LINKS = Words(
    "in|of|with|to|or|and|than|at|the|usual|usually|dependent|mit|und|oder|bis|de|ou|et|[aeioyn]"
)


class AgeBand(NamedTuple):
    """The youngest and oldest age in years. `last` is inf for "75+", and None for a bare "75"."""

    first: int
    last: float | None


class HeadCount(NamedTuple):
    """A number of people, from `least` to `most`. `noun` is their class, or "" for anyone."""

    least: int
    most: float
    noun: str


def age_band(label: str) -> AgeBand | None:
    """The ages that a label stands for, or None if it is not an age band.

    Parameters
    ----------
    label
        Such as "5-9", "[5,10)", "Aged 4 years and under", "Y_GE75", "X5.9" or "5".
    """
    if (number := plain_value(label)).is_integer():
        return AgeBand(int(number), None) if 0 <= number <= OLDEST else None
    text = _WRAPPING.sub("", caseless(label).strip())
    # R rewrites the column names "5-9" and "[5,10)" as "X5.9" and "X.5.10.", and spaces as dots.
    text = re.sub(r"^[a-z.]*age\.group\.", "x", text)
    text = re.sub(r"^(?:x|age)\.?(\d+)\.(\d+|inf)\.?$", r"\1-\2", text)
    text = re.sub(r"(?<=\w)\.(?=[a-z]{2})|(?<=[a-z]{2})\.(?=\d)", " ", text)
    # R's cut() leaves the lower bound out, so "(4,9]" is 5-9.
    text = re.sub(r"^\((-1|\d{1,3}),(?=.*\]$)", lambda x: f"[{int(x[1]) + 1},", text)
    text = " ".join(_AGE_WORDS.sub(" ", text).replace("_", " ").split())
    for form in _FORMS:
        if match := re.fullmatch(form, text):
            part = match.groupdict()
            first, last = int(part.get("first", 0)), math.inf if "open" in part else None
            if "last" in part:
                last = int(part["last"]) - bool(part.get("below") or text.endswith(")"))
            fits = first <= OLDEST and (last is None or first <= last)
            return AgeBand(first, last) if fits else None
    return None


def band_starts(names: Sequence[str]) -> list[int] | None:
    """The youngest age of each band, if all names are bands."""
    bands = [band for name in names if (band := age_band(name))]
    if len(bands) < len(names):
        return None
    # "Over 64" starts at 65 if it follows "20-64".
    shared = {band.last for band in bands if band.first != band.last} & {b.first for b in bands}
    over = (bool(re.search(rf"{_OVER}[ _]?\d", caseless(name))) for name in names)
    return [b.first + (x and shared == {b.first}) for b, x in zip(bands, over, strict=True)]


def discontinuity(names: Iterable[str]) -> str | None:
    """A gap or overlap between bands, in words. "0-5" may be followed by "5-10" or "6-10"."""
    bands = sorted(((*b, name) for name in names if (b := age_band(name))), key=lambda b: b[0])
    for (first, last, name), (following, _, after) in pairwise(bands):
        fits = last is None or 0 <= following - last <= 1 + name.endswith(")")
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
    return starts[0] > starts[-1] if starts else names[0] in ADULTS and names[-1] in CHILDREN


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


def head_count(label: str) -> HeadCount | None:
    """The people in a label such as "2", "Six or more people", "2-3 members" or "1 adult"."""
    if not math.isnan(number := plain_value(label)):
        return HeadCount(int(number), number, "") if number in range(1001) else None
    text = re.sub(r"(?<=\w)(?=personen)", " ", _WRAPPING.sub("", caseless(label)))
    numbers, rest = [], []
    for word in re.findall(r"\d+|[^\W\d_]+|[+<>%]", text.replace("≥", "+").replace(">=", "+")):
        spelled = [i for i, names in enumerate(_NUMBER_WORDS) if word in names]
        numbers += (found := [int(word)] if word.isdecimal() and len(word) < 4 else spelled)
        rest += [] if found else [word]
    nouns = [word for word in rest if word in CHILDREN | ADULTS]
    others = [word for word in rest if word not in nouns and word not in _MEMBERS | _OPEN]
    unclear = any(word not in _LINKS for word in others) or (len(numbers) == 1 and others == rest)
    if len(numbers) not in (1, 2) or len(nouns) > 1 or (rest and unclear):
        return None
    # "More than 5" starts at 6.
    least = numbers[0] + bool(re.search(r"(?:than|over|gt|>) ?\w", text))
    most = math.inf if any(word in _OPEN for word in rest) else numbers[-1]
    usual = [name for noun in nouns for name, known in _CLASS_NAMES.items() if noun in known]
    return HeadCount(least, most, "".join(usual or nouns))
