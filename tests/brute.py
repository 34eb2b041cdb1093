"""A slow, plain solver written from the model's equations. It shares no code with the product."""

from itertools import product

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

import hhme


def spreads(people, boxes):
    if boxes == 1:
        return [(people,)]
    return [(n, *rest) for n in range(people + 1) for rest in spreads(people - n, boxes - 1)]


class Brute:
    def __init__(self, model):
        self.model, disease = model, model.disease
        self.classes, self.names = model.population.classes, disease.compartments
        self.states = [
            state
            for heads in model.population.compositions
            for state in product(*(spreads(int(n), len(self.names)) for n in heads))
        ]
        self.index = {state: i for i, state in enumerate(self.states)}
        self.counts = np.array(self.states)
        self.tau = np.array([self.each(disease.infectivity.get(c, 0)) for c in self.names]).T
        self.sus = self.each(disease.susceptibility)
        self.home = np.array([name not in disease.away for name in self.names])
        self.view = hhme.Households(self.counts, self.classes, disease)
        self.exposures = [
            self.infections(np.outer(np.ones(len(self.states)), unit))
            for unit in np.eye(len(self.classes))
        ]

    def each(self, value):
        return np.broadcast_to(np.array(value, float), len(self.classes))

    def moves(self, source, target, rates):
        """`rates` are per person, by state and class."""
        at, to = self.names.index(source), self.names.index(target)
        rows, columns, values = [], [], []
        for i, a in zip(*np.nonzero(self.counts[:, :, at]), strict=True):
            moved = self.counts[i].copy()
            moved[a, at] -= 1
            moved[a, to] += 1
            rate = self.counts[i, a, at] * rates[i, a]
            rows += [i, i]
            columns += [self.index[tuple(map(tuple, moved.tolist()))], i]
            values += [rate, -rate]
        return sparse.csr_array((values, (rows, columns)), shape=(len(self.states),) * 2)

    def infections(self, force):
        return sum(
            self.moves(route.source, route.target, force * self.each(route.susceptibility))
            for route in self.model.disease.infections
        )

    @staticmethod
    def acts(process, day):
        if day is None:
            return process.start is None and process.end is None
        return (process.start or 0) <= day < (process.end or np.inf)

    def q_int(self, day=None, within=1.0):
        model, present = self.model, self.counts @ self.home
        others = present.sum(axis=1, keepdims=True) - 1
        divisor = np.maximum(others if model.denominator == "others" else present, 1)
        load = (self.counts * self.tau * self.home).sum(axis=2) / divisor**model.density_exponent
        total = self.infections(within * model.beta_int * self.sus * (load @ model.mixing.home.T))
        for flow in model.disease.flows:
            scale = np.ones(len(self.states)) * (1 if flow.scale is None else flow.scale(self.view))
            if self.acts(flow, day):
                total += self.moves(flow.source, flow.target, np.outer(scale, self.each(flow.rate)))
        return total

    def force_matrix(self, day=None):
        """From `H` to the outside force on each class."""
        shed = (self.counts * self.tau).sum(axis=2).astype(float)
        for rule in self.model.disease.outside_scales:
            if self.acts(rule, day):
                shed *= np.asarray(rule.scale(self.view))[:, None]
        people = np.maximum(self.model.population.class_means, 1e-300)
        return self.model.beta_ext * self.sus * ((shed / people) @ self.model.mixing.outside.T)

    def q_ext(self, shares):
        force = shares @ self.force_matrix()
        return sum(rate * matrix for rate, matrix in zip(force, self.exposures, strict=True))

    def places(self):
        """For each of the product's states, its place here."""
        table = self.model.states.to_numpy().reshape(-1, len(self.classes), len(self.names))
        return np.array([self.index[tuple(map(tuple, state))] for state in table.tolist()])

    def spread(self, shares):
        """The product's `H`, in the order used here."""
        return np.bincount(self.places(), shares, len(self.states))

    def jacobian(self):
        """Of the states with an active case, about everyone being in the first compartment."""
        origin = self.names.index(self.model.disease.infections[0].source)
        well = np.zeros(len(self.states))
        heads = self.counts.sum(axis=2)
        population = self.model.population
        for composition, share in zip(population.compositions, population.shares, strict=True):
            untouched = (heads == composition) & (self.counts[:, :, origin] == composition)
            well[untouched.all(axis=1)] = share
        seeds = np.array([well @ matrix for matrix in self.exposures])
        active = np.flatnonzero(self.view.count(self.model.disease.cases) > 0)
        grid = np.ix_(active, active)
        return self.q_int().toarray()[grid], (self.force_matrix() @ seeds)[grid]

    def solve(self, shares, start, end, within=1.0, between=1.0, imports=lambda day: 0.0, **how):
        """The continuous solution, with cumulative infections by class appended to `H`."""
        middle, size = (start + end) / 2, len(self.states)
        inside, force = self.q_int(middle, within).T.tocsr(), between * self.force_matrix(middle)
        exposures = [matrix.T.tocsr() for matrix in self.exposures]
        at_home = (self.q_int(middle, within) - self.q_int(middle, 0.0)).T.tocsr()
        susceptible = self.counts @ np.isin(self.names, self.model.disease.susceptible)

        def slope(day, state):
            h = state[:size]
            rates = h @ force + self.each(imports(day))
            outside = sum(rate * (m @ h) for rate, m in zip(rates, exposures, strict=True))
            return np.append(inside @ h + outside, -(outside + at_home @ h) @ susceptible)

        first = np.append(shares, np.zeros(size + len(self.classes) - len(shares)))
        how = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-16, **how}
        return solve_ivp(slope, (start, end), first, dense_output=True, **how).sol

    def by_class(self, state):
        """Shares of each class by compartment."""
        people = np.tensordot(state[: len(self.states)], self.counts, 1)
        return people / np.maximum(self.model.population.class_means, 1e-300)[:, None]
