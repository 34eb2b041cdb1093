"""A household as a chain over every person's own state. It shares no code with the likelihoods."""

from itertools import product

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import hhme


def make_model(disease, classes=("people",), home=None, households=None, **rates):
    size = len(classes)
    heads, shares = households or (np.eye(size), np.ones(size))
    mixing = hhme.Mixing(np.ones((size, size)) if home is None else home, np.ones((size, size)))
    return hhme.Model(hhme.Population(classes, heads, shares), disease, mixing, **rates)


def of_class(value, cls):
    return value if np.isscalar(value) else value[cls]


class Household:
    def __init__(self, model, members):
        self.model, self.members, self.disease = model, members, model.disease
        self.states = list(product(self.disease.compartments, repeat=len(members)))
        self.number = {state: i for i, state in enumerate(self.states)}

    def at_home(self, state, victim):
        model, disease, total = self.model, self.disease, 0.0
        here = [c for c, name in zip(self.members, state, strict=True) if name not in disease.away]
        for cls, name in zip(self.members, state, strict=True):
            if name not in disease.away:
                others = here.count(cls) if model.denominator == "class" else len(here) - 1
                shed = of_class(disease.infectivity.get(name, 0.0), cls)
                total += (
                    model.mixing.home[victim, cls] * shed / max(others, 1) ** model.density_exponent
                )
        return total * model.beta_int * of_class(disease.susceptibility, victim)

    def scale(self, flow, state):
        if flow.scale is None:
            return 1.0
        classes, names = self.model.population.classes, self.disease.compartments
        counts = np.zeros((1, len(classes), len(names)), int)
        for cls, name in zip(self.members, state, strict=True):
            counts[0, cls, names.index(name)] += 1
        return float(flow.scale(hhme.Households(counts, classes, self.disease))[0])

    def generator(self, force, within=1.0):
        q = np.zeros((len(self.states),) * 2)
        for state, (person, cls) in product(self.states, enumerate(self.members)):
            for move in (*self.disease.flows, *self.disease.infections):
                if move.source != state[person]:
                    continue
                if isinstance(move, hhme.Flow):
                    rate = of_class(move.rate, cls) * self.scale(move, state)
                else:
                    pressure = within * self.at_home(state, cls) + of_class(force, cls)
                    rate = of_class(move.susceptibility, cls) * pressure
                after = (*state[:person], move.target, *state[person + 1 :])
                q[self.number[state], self.number[after]] += rate
        return q - np.diag(q.sum(axis=1))

    def start(self, chances):
        """From each person's chances by compartment."""
        return np.array(
            [
                np.prod([own.get(x, 0) for own, x in zip(chances, s, strict=True)])
                for s in self.states
            ]
        )

    def outcomes(self, index, escape):
        """The chance of each set of people being infected, where nobody goes back to S."""
        routes = [route for route in self.disease.infections if route.source == "S"]
        chances = []
        for cls, first in zip(self.members, index, strict=True):
            spared = 0 if first else of_class(escape, cls)
            total = sum(of_class(route.susceptibility, cls) for route in routes)
            entry = {
                r.target: of_class(r.susceptibility, cls) / total * (1 - spared) for r in routes
            }
            chances.append({"S": spared, **entry})
        end, found = self.start(chances) @ expm(self.generator(0.0) * 3000), {}
        for state, chance in zip(self.states, end, strict=True):
            key = tuple(int(name != "S") for name in state)
            found[key] = found.get(key, 0) + chance
        return found

    def chance_of(self, tests, start, move, positive_in, sensitivity=1.0, specificity=1.0):
        """`tests` are (day, person, result). `move(x, a, b)` takes x from day a to day b."""
        x, now = self.start(start), 0.0
        for day, person, result in sorted(tests):
            x, now = (move(x, now, day) if day > now else x), day
            truly = np.array([state[person] in positive_in for state in self.states])
            positive = np.where(truly, sensitivity, 1 - specificity)
            x = x * (positive if result else 1 - positive)
        return x.sum()

    def steadily(self, force):
        q = self.generator(force)
        return lambda x, a, b: x @ expm(q * (b - a))

    def varying(self, force, within=lambda day: 1.0):
        flows = self.generator(0.0, 0.0)
        home = self.generator(0.0) - flows
        units = [self.generator(u, 0.0) - flows for u in np.eye(len(self.model.population.classes))]

        def slope(day, x):
            return x @ (flows + within(day) * home + np.tensordot(force(day), units, 1))

        return lambda x, a, b: solve_ivp(slope, (a, b), x, "DOP853", rtol=1e-11, atol=1e-14).y[
            :, -1
        ]


def diseases():
    """For two classes, with all that a disease can have but a way back to S."""
    branching = hhme.Disease(
        ["S", "A", "I", "H", "R"],
        [hhme.Infection("S", "A", [0.7, 0.2]), hhme.Infection("S", "I", [0.3, 0.7])],
        [
            hhme.Flow("A", "R", 0.4),
            hhme.Flow("I", "H", [0.0, 0.3], scale=lambda homes: homes.present() > 1),
            hhme.Flow("I", "R", [0.2, 0.1]),
            hhme.Flow("H", "R", 0.5),
        ],
        {"A": 0.4, "I": [1.3, 1.0]},
        [0.6, 1.1],
        away=["H"],
    )
    relapsing = hhme.Disease(
        ["S", "I", "L", "R"],
        hhme.Infection("S", "I"),
        [hhme.Flow("I", "L", 0.5), hhme.Flow("L", "I", [0.2, 0.4]), hhme.Flow("L", "R", 0.3)],
        {"I": 1.0},
    )
    staged = hhme.Disease(
        ["S", "I", "R"],
        hhme.Infection("S", "I"),
        hhme.Flow("I", "R", [0.3, 0.2]),
        {"I": 1.0},
        [2, 1],
    ).with_stages("I", 2)
    return {"branching": branching, "relapsing": relapsing, "staged": staged}


def two_class_model(name, denominator="others", exponent=0.8, **more):
    return make_model(
        diseases()[name],
        ("child", "adult"),
        [[1.4, 0.9], [0.5, 1.1]],
        beta_int=0.35,
        density_exponent=exponent,
        denominator=denominator,
        **more,
    )
