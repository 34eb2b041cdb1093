"""States of a household as a whole, such as being in quarantine."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from types import MappingProxyType

from hhme.describe import checks
from hhme.describe.processes import Flow, listed
from hhme.errors import InputError, concerning


@dataclass(frozen=True)
class HouseholdStatus:
    """A state of the household as a whole, with its own flows. Add it with `Disease.extend`.

    It multiplies the number of states by its number of levels. A function of a household's state
    can read it with `Households.has_status`.

    Parameters
    ----------
    name : str
        Its name, which no other status of the disease may have.
    levels : sequence of str
        The values that it can have. Every household starts in the first.
    flows : sequence of Flow
        From level to level. A rate is per household and day, times its `scale` if it has one.
    outward, inward, within : mapping of str to float, optional
        By level, factors on transmission to other households, on infection from outside with
        imports included, and on transmission at home. A level that is left out has 1.
    """

    name: str
    levels: Sequence[str]
    flows: Sequence[Flow]
    _: KW_ONLY
    outward: Mapping[str, float] = field(default_factory=dict, hash=False)
    inward: Mapping[str, float] = field(default_factory=dict, hash=False)
    within: Mapping[str, float] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        checks.names([self.name], "name")
        levels = checks.names(self.levels, "levels")
        if len(levels) < 2:
            raise InputError(f"the status {self.name!r} needs two levels", parameter=["levels"])
        checks.settle(self, levels=levels, flows=listed(Flow, self.flows, "flows"))
        for i, flow in enumerate(self.flows):
            with concerning("flows", i):
                checks.position(flow.source, levels, "level")
                checks.position(flow.target, levels, "level")
                if not isinstance(flow.rate, float) or flow.coverage is not None:
                    raise InputError(f"{flow.label} of a status needs one rate for the household")
        for kind in ("outward", "inward", "within"):
            with concerning(kind):
                if not isinstance(given := getattr(self, kind), Mapping):
                    raise InputError(f"{kind} must map levels to numbers")
                for level in given:
                    checks.position(level, levels, "level")
                factors = {
                    level: checks.number(x, f"{kind} in {level}") for level, x in given.items()
                }
            checks.settle(self, **{kind: MappingProxyType(factors)})
