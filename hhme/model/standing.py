"""What policies have changed before day 0."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hhme.describe.policy import Policy
from hhme.equations.parameters import Parameters
from hhme.equations.schedules import effects_of
from hhme.errors import InputError, concerning


class Standing(NamedTuple):
    changes: dict[str, Any]
    """The arguments of `Model` that differ."""
    stages: list[Parameters]
    """The households and disease before the first policy, and after each."""
    owners: dict[tuple[str | int, ...], int]
    """The policy that added each of the disease's functions, by its path."""


def standing_changes(given: Parameters, policies: Sequence[Policy]) -> Standing:
    if not isinstance(policies, Sequence) or not all(isinstance(p, Policy) for p in policies):
        message = f"policies must be a list of hhme.Policy objects, not {policies!r}"
        raise InputError(message, parameter=["policies"])
    for i, policy in enumerate(policies):
        with concerning("policies", i):
            policy.check([*policies[:i], *policies[i + 1 :]])
    stages, effects = [given], []
    for i, policy in enumerate(policies):
        with concerning("policies", i):
            stages.append(_after(policy, stages[-1]))
            standing = [control for control in policy.controls() if control.standing]
            effects += [effect for c in standing for effect in effects_of(c, given.mixing, None)]
    changes: dict[str, Any] = {}
    if stages[-1] is not given:
        changes = {"population": stages[-1].population, "disease": stages[-1].disease}
    by_contact: dict[bool, Any] = {True: 1.0, False: 1.0}
    for effect in effects:
        name, factor = "beta_int" if effect.at_home else "beta_ext", effect.on(np.zeros(()))
        if factor.ndim:
            by_contact[effect.at_home] = by_contact[effect.at_home] * factor
            home = np.broadcast_to(by_contact[True], (1, *given.mixing.home.shape))[0]
            changes["mixing"] = given.mixing.scaled(home, by_contact[False])
        elif getattr(given, name) is not None:
            changes[name] = changes.get(name, getattr(given, name)) * float(factor)
    return Standing(changes, stages, _owners(stages))


def _after(policy: Policy, before: Parameters) -> Parameters:
    population = policy.change_population(before.population)
    if population.classes != before.classes:
        raise InputError(f"{policy.label} changes the population's classes")
    disease = policy.change_disease(before.disease, before.classes)
    if population is before.population and disease is before.disease:
        return before
    after = replace(before, population=population, disease=disease)
    after.check()
    return after


def _owners(stages: Sequence[Parameters]) -> dict[tuple[str | int, ...], int]:
    owners: dict[tuple[str | int, ...], int] = {}
    for kind in (
        ("flows", "outside_scales", "statuses")
        if stages[-1].disease is not stages[0].disease
        else ()
    ):
        known = [set(map(id, getattr(stage.disease, kind))) for stage in stages]
        for i, process in enumerate(getattr(stages[-1].disease, kind)):
            if first := next(n for n, ids in enumerate(known) if id(process) in ids):
                owners["disease", kind, i] = first - 1
    return owners
