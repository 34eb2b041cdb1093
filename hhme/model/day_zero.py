"""How a projection stands on day 0, and whether infection ever reaches each class."""

import warnings

import numpy as np

from hhme.arrays import Floats
from hhme.calibrate.growth import Growth, growth
from hhme.calibrate.linearisation import Linearisation
from hhme.calibrate.start import all_susceptible, without_cases
from hhme.errors import HhmeWarning, InputError
from hhme.model.engine import Engine
from hhme.project.regroup import merge
from hhme.project.run import Run
from hhme.project.schedule import Segment

NOTHING_SEEDED = "nobody is infected at the start and nothing is imported, so no epidemic follows"


def growth_on_day_0(engine: Engine, segment: Segment, shares: Floats, lone: bool) -> Growth | None:
    """Under the policies of the run's first `segment`, and with the immunity that `shares` has.

    `lone` says that its cases were placed alone in susceptible households. The answer is None if it
    cannot be told: nobody is left to infect, or the solve would not fit in memory.
    """
    (linear, known), equations = engine.growth(), segment.equations.infection_free()
    backend, system = engine.backend, engine.system(equations)
    base = without_cases(system, shares, lone)
    untouched = all_susceptible(system.structure, np.ones(len(engine.space.blocks))) > 0
    if (
        not backend.greatest(base.max(where=~untouched, initial=0))
        and (system, equations.beta, segment.regrouping) == (linear.system, linear.beta_int, None)
        and np.array_equal(equations.unit_coupling, linear.coupling)
    ):
        return known
    try:
        if (regrouping := segment.regrouping) is not None:
            base = merge(backend, engine.space, regrouping, base)
            system = engine.system(equations, regrouping.space)
        return growth(Linearisation(system, equations, base), engine.parameters.rate("beta_ext"))
    except InputError:
        return None


def warn_of_unreached(run: Run) -> None:
    """A class that no chain of contacts reaches from a case or an import has exactly no cases."""
    readings, given = run.readings, run.readings.parameters
    ever = np.any([trace.readings.any(axis=0) for trace in run.traces], axis=0)
    reached = (ever[readings.people] & given.mask(given.disease.cases)).any(axis=1)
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
    warnings.warn(message, HhmeWarning, stacklevel=4)
