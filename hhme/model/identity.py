"""What must be the same for one projection to carry on from another's checkpoint.

Users' functions and regroupings cannot be compared, so what they do to a fixed probe stands for
them. Nothing here depends on the backend or on the number of ranks, beyond rounding.
"""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hhme.arrays import Floats
from hhme.backends.backend import Backend
from hhme.describe.households import Households
from hhme.enumerate.space import Space
from hhme.equations.coefficients import Equations
from hhme.equations.schedules import Effect
from hhme.project.regroup import merge
from hhme.project.run import Run
from hhme.project.schedule import Segment

if TYPE_CHECKING:
    from hhme.backends.system import System

_STATES_AT_ONCE = 100_000


class Aspect(NamedTuple):
    structure: str  # a digest of all that must be exactly equal
    numbers: Floats

    def matches(self, other: "Aspect") -> bool:
        """Calibrated rates may differ in their last digits between backends and machines."""
        return (
            self.structure == other.structure
            and self.numbers.shape == other.numbers.shape
            and np.allclose(self.numbers, other.numbers, rtol=1e-9, atol=0)
        )


Identity = Mapping[str, Aspect]


def identify(run: Run, start: ArrayLike) -> Identity:
    """`start` is any numbers that pin down the distribution on day 0."""
    population, disease, segments = (
        run.readings.parameters.population,
        run.home.disease,
        run.segments,
    )
    given = run.readings.parameters
    forcing = Equations.undated(given).forcing(0)
    graph = [
        disease.compartments,
        [(i.source, i.target) for i in disease.infections],
        [(f.source, f.target, f.scale is not None) for f in disease.flows],
        [disease.away, disease.recovered, dict(disease.stages)],
    ]
    rates = given.flow_rates, given.relative_susceptibility, given.infectivity
    switches = [
        (s.equations.flows_on, s.equations.scales_on, s.regrouping is None) for s in segments
    ]
    regroupings = {id(s.regrouping): s.regrouping for s in segments if s.regrouping is not None}
    groups = [
        [(b.parts, b.counted, b.guest_scale, b.density_exponent) for b in regrouping.space.blocks]
        for regrouping in regroupings.values()
    ]
    backend, home = run.cache.backend, run.home
    merged = [
        weighed(backend, r.space, merge(backend, home, r, _probe(backend, home)))
        for r in regroupings.values()
    ]
    return {
        "population": _aspect([population.classes, population.compositions], population.shares),
        "disease": _aspect(graph, *rates, given.susceptibility),
        "mixing": _aspect(None, given.mixing.home, given.mixing.outside),
        "transmission": _aspect(
            given.denominator, forcing.beta, given.density_exponent, forcing.coupling
        ),
        "start": _aspect(None, start),
        "days or policies": _aspect(
            [switches, groups],
            [(s.end, *_plain_factors(s.equations)) for s in segments],
            run.keep,
            merged,
        ),
        "imports": _aspect(None, list(_sampled_imports(run))),
        "functions of a household's state": _aspect(
            list(run.readings.observables), _function_sums(run)
        ),
        "tolerance": _aspect(None, run.tolerance),
        **_further_aspects(run),
    }


def start_probe(system: "System", shares: Floats) -> list[float]:
    """Numbers that pin a distribution down, as every release has stored them."""
    given, readings = system.readings.parameters, system.read(shares)
    terms = [term for term in given.term_of_flow if term in given.scaled_flows]
    acting = Equations.undated(given).infection_free().flows_on[np.isin(given.term_of_flow, terms)]
    scaled = readings[system.readings.subject_to_flows[:, terms]] * acting
    by_class = np.hstack((readings[system.readings.people], scaled))
    return [
        *by_class.ravel(),
        readings[-1],
        weighed(system.backend, system.structure.space, shares),
    ]


def _is_plain(effect: Effect) -> bool:
    return effect.reach is None and isinstance(effect.factor, float)


def _plain_factors(equations: Equations) -> list[float]:
    """The product of the constant factors on all contacts: at home, and outside."""
    plain = [(e.at_home, float(e.on(np.zeros(())))) for e in equations.effects if _is_plain(e)]
    return [math.prod(x for at_home, x in plain if at_home == where) for where in (True, False)]


def _further_aspects(run: Run) -> Identity:
    """Those that a checkpoint lacks unless its run uses them."""
    given, aspects = run.readings.parameters, {}
    effects = [(s, e) for s in run.segments for e in s.equations.effects if not _is_plain(e)]
    effects += [(s, e) for c in run.triggers.controls for e in c.effects for s in run.segments]
    if effects or run.triggers.controls:
        rules = [(repr(c.trigger), c.period, c.signal.identity) for c in run.triggers.controls]
        weights = _irregular(0, given.mixing.by_setting.size).reshape(given.mixing.by_setting.shape)
        factors: list[Floats] = [given.mixing.by_setting]
        with run.cache.backend.together():
            for segment, effect in effects:
                days = np.append(_sampled_days(segment, callable(effect.factor)), effect.kinks)
                factors += [
                    (effect.on(chunk) * weights).sum(axis=(-3, -2, -1))
                    for chunk in np.array_split(days, 1 + len(days) // 1000)
                ]
        aspects["controls"] = _aspect([rules, [e.at_home for _, e in effects]], *factors)
    if given.by_coverage.any():
        steps = [
            np.hstack(item) for s in run.segments for item in (*s.equations.rollouts, *s.jumps)
        ]
        done = [term for term, _ in given.done_before_day_0]
        aspects["campaigns"] = _aspect(
            [given.transitions.together, given.by_coverage, done], [], *steps
        )
    if given.case_groups:
        aspects["home groups"] = _aspect(given.case_groups, [])
    if given.disease.variants:
        aspects["variants"] = _aspect(
            [dict(given.disease.variants), given.transitions.variants], []
        )
    if given.disease.statuses:
        graph = [
            run.home.levels,
            given.transitions.status_flows,
            [s.equations.status_flows_on for s in run.segments],
        ]
        aspects["household statuses"] = _aspect(graph, given.status_rates, given.status_factors)
    return aspects


def _sampled_days(segment: Segment, closely: bool) -> Floats:
    length = segment.end - segment.start
    count = 2 + int(8 * length) * closely
    return segment.start + length * (np.arange(count) + 0.5) / count


def weighed(backend: Backend, space: Space, shares: Floats) -> float:
    """A sum over a vector, with a different weight for each state."""
    return float(backend.total(np.array([shares @ _probe(backend, space)]))[0])


def _aspect(structure: object, *numbers: ArrayLike) -> Aspect:
    text = json.dumps(structure, default=lambda array: array.tolist())
    digest = hashlib.sha256(text.encode()).hexdigest()[:16]
    return Aspect(digest, np.concatenate([np.ravel(part) for part in numbers], dtype=np.float64))


def _irregular(first: int, stop: int) -> Floats:
    """Weights between 1 and 2, which are exactly the same on any machine."""
    return 1 + np.arange(first, stop) % 65_537 * 40_503 % 65_537 / 65_537


def _weights(space: Space, block: int, first: int, stop: int) -> Floats:
    return _irregular(space.offsets[block] + first, space.offsets[block] + stop)


def _probe(backend: Backend, space: Space) -> Floats:
    return np.concatenate([np.zeros(0), *(_weights(space, *p) for p in backend.pieces(space))])


def _sampled_imports(run: Run) -> Iterator[Floats]:
    with run.cache.backend.together():
        for segment in run.segments:
            for imports in segment.equations.imports:
                yield from imports(_sampled_days(segment, imports.function is not None))


def _function_sums(run: Run) -> Floats:
    backend, space, disease = run.cache.backend, run.home, run.home.disease
    functions = [
        *(flow.scale for flow in disease.flows if flow.scale is not None),
        *(outside.scale for outside in disease.outside_scales),
        *run.readings.observables.values(),
        *(flow.scale for flow in run.readings.parameters.status_flows if flow.scale is not None),
    ]
    sums = np.zeros(len(functions))
    with backend.together():
        for block, first, stop in backend.pieces(space) if functions else ():
            for begin in range(first, stop, _STATES_AT_ONCE):
                states = range(begin, min(begin + _STATES_AT_ONCE, stop))
                counts = space.counts(block, states)[:, 0].astype(np.int32)
                homes = Households(
                    counts, space.population.classes, disease, space.statuses(block, states)[:, 0]
                )
                weights = _weights(space, block, states.start, states.stop)
                sums += [homes.evaluate(f, "a function of the state") @ weights for f in functions]
    return backend.total(sums)
