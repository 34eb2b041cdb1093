"""How a projection stands on day 0, and whether infection ever reaches each class."""

import warnings

import numpy as np

from hhme.arrays import same_values
from hhme.calibrate.growth import Growth, growth
from hhme.calibrate.linearisation import Linearisation
from hhme.calibrate.start import Start
from hhme.errors import HhmeWarning, InputError
from hhme.model.engine import Engine
from hhme.project.regroup import merge
from hhme.project.run import Run
from hhme.project.schedule import Segment
from hhme.stepping.tasks import Task

NOTHING_SEEDED = "nobody is infected at the start and nothing is imported, so no epidemic follows"


def growth_on_day_0(engine: Engine, first: Segment, start: Start) -> Task[Growth | None]:
    """Under the policies of the run's `first` stretch, and with the start's immunity.

    None if it cannot be told: nobody is left to infect, or the solve would not fit in memory.
    """
    linear, known = yield from engine.growth()
    equations = first.equations.infection_free()
    backend, system = engine.backend, engine.system(equations)
    if (
        start.without_cases is None
        and (system, equations.beta) == (linear.system, linear.beta_int)
        and same_values(equations.unit_coupling, linear.coupling)
        and not (first.jumps or first.regrouping)
    ):
        return known
    base = linear.base if start.without_cases is None else start.without_cases
    for term, _, chance in first.jumps:
        base = system.jump(base, term, chance)
    try:
        if (regrouping := first.regrouping) is not None:
            base = merge(backend, engine.space, regrouping, base)
            system = engine.system(equations, regrouping.space)
        later = Linearisation(system, equations, base)
        return (yield from growth(later, engine.parameters.rate("beta_ext")))
    except InputError:
        return None


def warn_of_unreached(run: Run) -> None:
    """A class that no chain of contacts reaches from a case or an import has exactly no cases."""
    readings, given = run.readings, run.readings.parameters
    values = np.concatenate([trace.readings for trace in run.traces])
    cases = values.take(readings.people.take(given.case_places, axis=1), axis=1)
    reached = np.any(cases, axis=(0, 2))
    if reached.all():
        return
    at_risk = (given.population.class_means > 0) & (given.susceptibility > 0)
    if not reached.any():
        message = NOTHING_SEEDED
    elif names := [given.classes[a] for a in np.flatnonzero(at_risk & ~reached)]:
        message = (
            f"infection cannot reach {', '.join(names)}: the start has no case there, nothing is "
            "imported there, and no chain of contacts leads there from a class that has cases"
        )
    else:
        return
    warnings.warn(message, HhmeWarning, stacklevel=6)
