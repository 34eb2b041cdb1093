"""The chance of take-off in a run: as things stand on day 0, and on each of its output times."""

from bisect import bisect
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from hhme.arrays import Floats
from hhme.calibrate.linearisation import Linearisation
from hhme.calibrate.start import Start
from hhme.direct.branching import Chances, check_cases_by_class, take_off_chances
from hhme.enumerate.space import Space
from hhme.errors import InputError
from hhme.kernels.state_flags import ACTIVE, ANY
from hhme.model.engine import Engine
from hhme.project.run import Run
from hhme.project.schedule import INSTANT, Segment

Wanted = bool | Literal["curve"]

_SHIFT = 1e-10  # per day: shift × resolvent is then the limit of a distribution


def check_wanted(wanted: object, space: Space, first: Segment) -> None:
    """Refuse before the run what could not be given after it."""
    if not (isinstance(wanted, bool) or (isinstance(wanted, str) and wanted == "curve")):
        message = f'take_off must be true, false or "curve", not {wanted!r}'
        raise InputError(message, parameter=["take_off"])
    if wanted:
        check_cases_by_class(space)
    if wanted and first.regrouping is not None:
        raise InputError(
            "there is no chance of take-off on day 0, as households are then in temporary groups, "
            "which do not infect one another independently. Start those later",
            parameter=["take_off"],
        )


def take_off_fields(
    engine: Engine, run: Run, start: Start, times: Floats, wanted: Wanted
) -> dict[str, Any]:
    """For a curve, the run must have kept its distributions."""
    if not wanted:
        return {}
    first = run.stretches[0]
    base = engine.linearisation().base if start.without_cases is None else start.without_cases
    for term, _, chance in first.jumps:
        base = engine.system(first.equations).jump(base, term, chance)
    day_0 = _on(engine, first, 0.0, base)
    fields = {"take_off_day_0": day_0.overall, "take_off_day_0_by_class": day_0.by_class}
    if wanted != "curve":
        return fields
    curve = np.full(len(times), np.nan)
    for i, (day, whole) in enumerate(zip(times.tolist(), run.kept, strict=True)):
        stretch = run.stretches[bisect(run.stretches, day + INSTANT, key=lambda s: s.start) - 1]
        if day == 0:
            curve[i] = day_0.overall
        elif stretch.regrouping is None:
            curve[i] = _on(
                engine, stretch, day, engine.backend.own_part(engine.space, whole)
            ).overall
    return {**fields, "take_off": curve}


def _on(engine: Engine, stretch: Segment, day: float, shares: Floats) -> Chances:
    """If that day's conditions held for ever, and the outbreaks in `shares` had ended."""
    equations = replace(stretch.equations, start=day).infection_free()
    system = engine.system(equations)
    if system.norms(shares)[0] > 0:
        shares = system.resolve(_SHIFT, equations.beta, ACTIVE, shares.copy())
        shares = np.maximum(shares, 0) * ~system.flagged(ACTIVE)
        if system.rates.status_flows.any():
            # A quarantine ends with the outbreak that caused it.
            statuses = system.changed(system.rates._replace(flows=0 * system.rates.flows))
            shares = np.maximum(_SHIFT * statuses.resolve(_SHIFT, 0.0, ANY, shares), 0)
    linear = Linearisation(system, equations, shares)
    return take_off_chances(linear, engine.parameters.rate("beta_ext"))
