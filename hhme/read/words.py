"""What people call their columns and rows. Every word here is in folded form."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache


def _words(text: str) -> frozenset[str]:
    return frozenset(word.strip() for word in text.split(","))


TOTAL = _words(
    "total, totals, grandtotal, subtotal, sum, allhouseholds, allages, allsizes, allpeople,"
    "allpersons, totalhouseholds, totalpopulation, gesamt, insgesamt, summe, totale, totaal,"
    "totalt, ensemble, razem, итого, всего, 合計, 合计, 总计"
)
WEIGHT = _words(
    "share, shares, households, count, counts, n, number, freq, frequency, weight, weights, %,"
    "percent, percentage, pct, proportion, prop, fraction, probability, prob, p, dist,"
    "distribution, compositiondist, value, numberofhouseholds, nhouseholds, householdcount,"
    "shareofhouseholds, householdshare, %ofhouseholds, households%, share%, observation"
)
PEOPLE = _words("people, persons, population, individuals, residents, numberofpeople, npeople")
SIZE = _words("size, sizes, hhsize, householdsize, members, people, persons, occupants")
CHILDREN = _words("children, child, kids, young, infants")
ADULTS = _words("adults, adult, elderly, old, seniors, vulnerable")
HOUSEHOLD = _words("household, householdid, hh, hhid, hid, idhh, householdnumber, hhno, serialno")
AGE = _words("age, ages, ageyears, ageinyears, agep, agegroup, agegrp, ageband, groupname")
SEXES = _words("m, f, male, female, males, females, men, women, popmale, popfemale")
FROM = _words(
    "from, participant, participantage, partage, agepart, agefrom, fromage, agegroupfrom,"
    "agegroup, contactor, agecontactor, respondent, row"
)
# "cotactee" is the spelling in the tables of Prem et al. (2021).
TO = _words(
    "to, contact, contactage, cntage, agecnt, ageto, toage, agegroupto, contactagegroup,"
    "contactee, agecontactee, agecotactee, column"
)
CONTACTS = WEIGHT | _words("contacts, meancontacts, meannumberofcontacts, rate, mean")
UNITS = _words("years, persons, people, count, number, n, fraction, percent, thousands")

_INDEX = re.compile(r"|unnamed\d+|x\d?|v1|\d|index|idx|level0|id|no|nr|row|rowid|rownames?")


@lru_cache(maxsize=4096)
def fold(name: object) -> str:
    """A name without its letter case, accents, spaces and punctuation."""
    text = unicodedata.normalize("NFKD", str(name)).casefold()
    return "".join(c for c in text if c.isalnum() or c in "+%<>")


def caseless(name: str) -> str:
    """A name as it reads, whatever its letter case and however Unicode composes it."""
    return unicodedata.normalize("NFKC", name).casefold()


def names_an_index(name: str) -> bool:
    """Whether R, pandas or a person might give this name to a column of row numbers."""
    return bool(_INDEX.fullmatch(fold(name)))


def find(name: str, known: Sequence[str]) -> int | None:
    """The position of `name`, exactly or else as the only one that folds alike."""
    if name in known:
        return known.index(name)
    alike = [i for i, other in enumerate(known) if fold(other) == fold(name)]
    return alike[0] if len(alike) == 1 else None


def arrangement(names: Sequence[str], known: Sequence[str]) -> list[int] | None:
    """The position of each name in `known`, if the two hold the same names."""
    found = [i for name in names if (i := find(name, known)) is not None]
    return found if len(set(found)) == len(names) == len(known) else None
