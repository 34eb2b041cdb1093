"""How many of each class have been infected when a household's outbreak is over.

Index cases and those who did not escape infection from outside all start as new cases of the first
variant. Meanwhile nobody is vaccinated and no immunity wanes, though a case may become
susceptible on recovery.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from hhme.arrays import Floats, Ints
from hhme.equations.coefficients import Equations
from hhme.equations.parameters import Parameters
from hhme.errors import InputError
from hhme.likelihood.chain_loops import absorb
from hhme.likelihood.chains import Chains, Group, log_arrangements


class Outbreak(NamedTuple):
    """A household's members, and the index cases among them, by class."""

    heads: tuple[int, ...]
    index_cases: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        """Of its outcomes: for each class, the number infected besides the index cases."""
        return tuple(n - i + 1 for n, i in zip(self.heads, self.index_cases, strict=True))


class OutbreakEnds:
    """The chances of the outcomes of all `outbreaks`, as one vector that `outcomes` cuts up."""

    def __init__(
        self, parameters: Parameters, outbreaks: Sequence[Outbreak], place: Callable[[int], str]
    ) -> None:
        parameters = _remembering(parameters)
        disease, infections = parameters.disease, parameters.transitions.infections
        origin = infections[0][0]
        routes = enumerate(zip(infections, parameters.transitions.variants, strict=True))
        self._routes = [i for i, (move, variant) in routes if move[0] == origin and not variant]
        entries = sorted({infections[i][1] for i in self._routes})
        self._entry = np.equal.outer([infections[i][1] for i in self._routes], entries)
        acting = [
            flow.source not in disease.susceptible
            and (flow.source in disease.cases or flow.target not in disease.susceptible)
            for flow in parameters.distinct_flows
        ]
        kinds = [
            [Group(cls, n, (origin, *entries)) for cls, n in enumerate(outbreak.heads) if n]
            for outbreak in outbreaks
        ]
        self._chains = chains = Chains(parameters, kinds, place, np.array(acting, bool))
        self._forwards = bool((chains.events.target > chains.events.source).all())

        shapes = np.array([outbreak.shape for outbreak in outbreaks])
        self._offsets = np.concatenate(([0], shapes.prod(axis=1).cumsum()))
        self.size = int(self._offsets[-1])
        strides = shapes[:, ::-1].cumprod(axis=1)[:, ::-1] // shapes
        spared = chains.by_class[:, :, origin]
        infected = shapes[chains.chain] - 1 - spared
        self._outcome = self._offsets[chains.chain]
        self._outcome += (np.maximum(infected, 0) * strides[chains.chain]).sum(axis=1)

        later = np.delete(chains.by_class, [origin, *entries], axis=2).any(axis=(1, 2))
        self._first = first = np.flatnonzero(
            ~later & (chains.status == 0) & (infected >= 0).all(axis=1)
        )
        self._spared, self._infected = spared[first], infected[first]
        self._entered = chains.by_class[first][:, :, entries]
        either = np.stack((self._spared, self._infected), axis=2)
        self._log_ways = log_arrangements(either) + log_arrangements(self._entered)

    def outcomes(self, outbreak: int) -> Ints:
        """The places of one outbreak's outcomes, in the order of an array of its `shape`."""
        return np.arange(*self._offsets[outbreak : outbreak + 2])

    def chances(self, parameters: Parameters, escape: Floats) -> Floats:
        """`escape` is the chance, by class, of escaping infection from outside."""
        parameters, chains = _remembering(parameters), self._chains
        start = (escape**self._spared * (1 - escape) ** self._infected).prod(axis=1)
        if self._entry.shape[1] > 1:
            weights = parameters.relative_susceptibility[:, self._routes] @ self._entry
            weights[~weights.any(axis=1)] = 1
            weights /= weights.sum(axis=1, keepdims=True)
            start *= (weights**self._entered).prod(axis=(1, 2))
        shares = np.zeros(len(chains.chain))
        shares[self._first] = start * np.exp(self._log_ways)
        equations = Equations.undated(parameters)
        rates = chains.rates(parameters, equations.rates)(
            equations.beta, np.zeros(parameters.n_forces)
        )
        if self._forwards:
            absorb(chains.events, rates, shares)
        else:
            shares = _absorb_with_cycles(chains, rates, shares)
        return np.bincount(self._outcome, shares, self.size).astype(np.float64)


def log_choose(n: Ints | int, k: Ints | int) -> Floats:
    return gammaln(n + 1.0) - gammaln(k + 1.0) - gammaln(n - k + 1.0)


def _remembering(parameters: Parameters) -> Parameters:
    """Cases who would go back to the starting compartment go to a copy, and so still count."""
    disease = parameters.disease
    origin = disease.susceptible[0]
    back = [flow.target == origin and flow.source in disease.cases for flow in disease.flows]
    if not any(back):
        return parameters
    if parameters.scaled_flows:
        raise InputError(
            f"final outcomes cannot be worked out if cases go straight back to {origin} and some "
            f"flow has a scale. Let them go to a susceptible compartment of their own"
        )
    again = f"{origin} after infection"
    flows = zip(disease.flows, back, strict=True)
    routes = [replace(each, source=again) for each in disease.infections if each.source == origin]
    disease = replace(
        disease,
        compartments=(*disease.compartments, again),
        infections=(*disease.infections, *routes),
        flows=[replace(flow, target=again) if returns else flow for flow, returns in flows],
    )
    return replace(parameters, disease=disease)


def _absorb_with_cycles(chains: Chains, rates: Floats, shares: Floats) -> Floats:
    """Where shares enter a set of states that they never leave. All of it has one outcome."""
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import splu

    events, size = chains.events, len(shares)
    base = np.repeat(events.first_state[:-1], np.diff(events.first_event))
    rate = rates[events.rate] * events.share
    source, target = (base + events.source)[rate > 0], (base + events.target)[rate > 0]
    rate = rate[rate > 0]
    graph = sparse.csr_array((rate, (source, target)), shape=(size, size))
    component = connected_components(graph, connection="strong")[1]
    passing = np.isin(component, component[source[component[source] != component[target]]])
    chance = rate / np.bincount(source, rate, size)[source] * passing[source]
    jumps = sparse.csc_array((chance, (target, source)), shape=(size, size))
    # Without pivoting, the factors keep their signs, so that substitution adds only positive terms.
    matrix = sparse.eye_array(size, format="csc") - jumps
    factors = splu(matrix, "NATURAL", diag_pivot_thresh=0.0, options={"Equil": False})
    ends: Floats = factors.solve(shares) * ~passing
    return ends
