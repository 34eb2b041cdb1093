"""What must be the same for one projection to carry on from another's checkpoint.

Users' functions and regroupings cannot be compared, so what they do to a fixed probe stands for
them. Nothing here depends on the backend or on the number of ranks, beyond rounding.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hhme.arrays import Floats
from hhme.backends.backend import Backend
from hhme.describe.households import Households
from hhme.enumerate.space import Space
from hhme.equations.coefficients import Equations
from hhme.project.regroup import merge
from hhme.project.run import Run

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
    population, disease, segments = run.home.population, run.home.disease, run.segments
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
            [(s.end, s.equations.within, s.equations.between) for s in segments],
            run.keep,
            merged,
        ),
        "imports": _aspect(None, list(_sampled_imports(run))),
        "functions of a household's state": _aspect(
            list(run.readings.observables), _function_sums(run)
        ),
        "tolerance": _aspect(None, run.tolerance),
    }


def weighed(backend: Backend, space: Space, shares: Floats) -> float:
    """A sum over a vector, with a different weight for each state."""
    return float(backend.total(np.array([shares @ _probe(backend, space)]))[0])


def _aspect(structure: object, *numbers: ArrayLike) -> Aspect:
    text = json.dumps(structure, default=lambda array: array.tolist())
    digest = hashlib.sha256(text.encode()).hexdigest()[:16]
    return Aspect(digest, np.concatenate([np.ravel(part) for part in numbers], dtype=np.float64))


def _weights(space: Space, block: int, first: int, stop: int) -> Floats:
    """Irregular, between 1 and 2, and exactly the same on any machine."""
    return 1 + (space.offsets[block] + np.arange(first, stop)) % 65_537 * 40_503 % 65_537 / 65_537


def _probe(backend: Backend, space: Space) -> Floats:
    return np.concatenate([np.zeros(0), *(_weights(space, *p) for p in backend.pieces(space))])


def _sampled_imports(run: Run) -> Iterator[Floats]:
    with run.cache.backend.together():
        for segment in run.segments:
            length, imports = segment.end - segment.start, segment.equations.imports
            assert imports is not None
            count = 2 if imports.function is None else 2 + int(8 * length)
            yield from imports(segment.start + length * (np.arange(count) + 0.5) / count)


def _function_sums(run: Run) -> Floats:
    backend, space, disease = run.cache.backend, run.home, run.home.disease
    functions = [
        *(flow.scale for flow in disease.flows if flow.scale is not None),
        *(outside.scale for outside in disease.outside_scales),
        *run.readings.observables.values(),
    ]
    sums = np.zeros(len(functions))
    with backend.together():
        for block, first, stop in backend.pieces(space) if functions else ():
            for begin in range(first, stop, _STATES_AT_ONCE):
                states = range(begin, min(begin + _STATES_AT_ONCE, stop))
                counts = space.counts(block, states)[:, 0].astype(np.int32)
                homes = Households(counts, space.population.classes, disease)
                weights = _weights(space, block, states.start, states.stop)
                sums += [homes.evaluate(f, "a function of the state") @ weights for f in functions]
    return backend.total(sums)
