"""What people call their columns and rows."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache


class Words:
    """The names whose folded form matches a regular expression. Test one with `in`."""

    def __init__(self, pattern: str) -> None:
        self.pattern = pattern

    def __contains__(self, name: object) -> bool:
        return bool(re.fullmatch(self.pattern, fold(name)[:200]))

    def __or__(self, other: "Words") -> "Words":
        return Words(f"{self.pattern}|{other.pattern}")


_HOME, _NUMBER_OF = "(hh|households?)", "(n|nb|no|nr|num|number)?(of)?"
_ID = "(id|no|nr|num|number|key|serial)"
TOTAL = Words(
    "(grand|sub)?totals?|sum|all(households|ages|sizes|people|persons|usualresidents|categ.*)"
    "|total(households|population)|(ins)?gesamt|summe|total[et]|totaal|ensemble|razem"
    "|both(sexes)?|итого|всего|合計|合计|总计"
)
EVERY = TOTAL | Words("all")
AREA = Words(
    ".*(country|countries|region|authorit|district|provinc|county|municip|outputarea).*"
    "|(geo|area|refarea|nuts|iso[23]).*|(state|loc|location|city)(code|name|id|fips?)?|st|fips|iso"
)
CLUSTER = Words(
    f"(cluster|conglome|psu|ea|village|site|block|segment|region|district){_ID}?|h?v001"
)
YEAR = Words(
    "(census|survey|ref|reference)?(year|date|period)(asof.*)?|time(period)?|jahr|jaar|annee|ann?o"
)
SEX = Words(r"(sex[eo]?|gender|geschlecht)(\dcategories)?(code|id|label)?")
SEXES = Words(
    r"(pop|population)?([mf]|(fe)?males?|(wo)?men)(pop|population)?(\d{4})?"
    "|[hf][oe]mmes|hombres|mujeres|mannlich|weiblich|manner|frauen"
)
REMARK = Words(
    ".*(marginof|error|erreur|standardfehler|deviation|variance|confidence|cumulative|samplesize|footnote).*|.*(moe|flag)"
    r"|moe\d+|margin|se|sd|cv|stderr|(95%?)?[lu]?c[il](\d.*|low.*|up.*|high)?|notes?|(average|median|mean)(h|age|size|numberofp).*"
)
COUNT = Words(
    "shares?|counts?|n|number|freq|frequency|%|percent|percentage|pct|proportion|prop|fraction"
    "|probability|prob|p|(composition|age)?dist|distribution|(obs)?value|observation|.*estimate"
    f"|({_NUMBER_OF}|shareof|%of)households%?|household(count|share)|share%|totalhouseholds"
)
WEIGHT = Words(
    r".*weight(s|ed|ing)?|weight\D.*|.{0,6}(wt|wgt|wght)|p?wgtp|hv005|.*(gewicht|grossing).*"
    r"|poids|peso|pondera.*|fexp|(expansion|weighting)?factor\d*|hochrechnungsfaktor"
)
PEOPLE = Words(
    "people|persons|population|individuals|residents|numberofpeople|npeople|person(as|en|nes)"
)
PLAIN_SIZE = Words("sizes?|hhsize|householdsize|members|people|persons|occupants")
SIZE = PEOPLE | Words(
    rf"({_HOME}|h)?size(s|of{_HOME}|\d+categories.*|code|label)?|np|hv009|haushaltsgrosse"
    "|taille|tamano"
    f"|{_HOME}?{_NUMBER_OF}(members|persons|people|occupants|residents)((in|per){_HOME})?|npers(on)?"
)
CHILD, ADULT = "child|children|kids?|kinder|enfants?|ninos?", "adult[eo]?s?|erwachsene[nr]?"
CHILDREN = Words(f"(hh)?{_NUMBER_OF}({CHILD}|young|infants|minors)")
ADULTS = Words(f"(hh)?{_NUMBER_OF}({ADULT}|elderly|old|seniors|vulnerable)")
HOUSEHOLD = Words(
    f"(hh|hhld|household|dwelling){_ID}?|(h|home|house|family|haushalts?|menage|hogar)id|h?v002"
    "|id(hh|household|menage|hogar)|serial(no|number)|folio|db030"
)
PERSON = Words("line(no|number)?|sporder|pernum|hvidx|(person|member)(no|num|number)")
AGE = Words(
    r"ages?(years|inyears|p|group|grp|band|\d+categories.*)?|groupname|hv105|alter|edad|idade|leeftijd"
)
MEMBERS = Words(
    "pers(oo?n.{0,3}|onenhaushalte?)?|people|members?|residents?|occupants?|miembros?"
    "|component[ei]|pessoas?|osob[ay]?|人(以上)?"
)
UNITS = Words("years|persons|people|count|number|n|fraction|percent|thousands")
INDEX = Words(
    r"|unnamed\d+|x\d?|v1|\d|index|idx|level0|(case|record|u)?id|serial|no|nr|row|rowid|rownames?"
)


@lru_cache(maxsize=4096)
def fold(name: object) -> str:
    """A name without its letter case, accents, spaces and punctuation."""
    text = unicodedata.normalize("NFKD", str(name)).casefold()
    return "".join(c for c in text if c.isalnum() or c in "+%<>")


def caseless(name: str) -> str:
    """A name as it reads, whatever its letter case and however Unicode composes it."""
    return unicodedata.normalize("NFKC", name).casefold()


def only_numbering(names: Sequence[str], prefixes: str = "|x|v|col|column") -> bool:
    """Whether the names are such as R and pandas give to columns that have none."""
    forms = ((prefix, first) for prefix in prefixes.split("|") for first in (0, 1))
    return any(all(fold(x) == f"{p}{i}" for i, x in enumerate(names, n)) for p, n in forms)


def placeholders(count: int) -> list[str]:
    """Names for classes that have none."""
    return [f"class {i + 1}" for i in range(count)]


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
