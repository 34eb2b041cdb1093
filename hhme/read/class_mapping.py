"""A population's classes through its merges and splits, so that contacts can follow."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.describe import checks
from hhme.describe.mixing import Mixing
from hhme.describe.population import Population, merged_classes
from hhme.errors import InputError
from hhme.read import words
from hhme.read.bands import class_ages

# An empty class keeps the contacts of its ages.
_FEW = 1e-100


class Stage(NamedTuple):
    """Classes, and how they arise from those of the stage before.

    `passing` is the share of each earlier class (row) that goes to each of these (column), and
    `follow` turns contacts between the earlier classes into contacts between these.
    """

    names: Sequence[str]
    people: Floats | None = None
    ages: Sequence[int] | None = None
    passing: Floats | None = None
    follow: Callable[[Mixing], Mixing] = lambda contacts: contacts


class AgeMap(NamedTuple):
    """The share of each age band (row) that is in each class (column)."""

    starts: list[int]
    spread: Floats
    people: Floats


def first_stages(
    population: Population, ages: Sequence[int] | None, inherit: Mapping[str, str] | None
) -> list[Stage]:
    """`inherit` names classes that were split from others before the data were saved."""
    names, people = population.classes, population.class_means
    parents = list(range(len(names)))
    for heir, parent in (inherit or {}).items():
        parents[position(heir, names)] = position(parent, names)
    if any(parents[parent] != parent for parent in parents):
        raise InputError("inherit: a class that inherits cannot be inherited from")
    roots = sorted(set(parents))
    group = [roots.index(parent) for parent in parents]
    stages = [Stage(names, people)]
    if len(roots) < len(names):
        passing = _shares_within(group, people)
        follow = partial(_inherited, group=group, shares=passing.sum(axis=0), names=names)
        stages = [
            Stage([names[i] for i in roots], np.bincount(group, people).astype(float)),
            Stage(names, people, None, passing, follow),
        ]
    return stages if ages is None else with_ages(stages, ages)


def merged(population: Population, groups: Mapping[str, Sequence[str]]) -> Stage:
    names, membership = merged_classes(population.classes, groups)
    follow = partial(Mixing.merge_classes, groups=groups, population=population)
    return Stage(names, population.class_means @ membership, None, membership.astype(float), follow)


def split(population: Population, name: str, new: str, probability: float) -> Stage:
    old, count = population.classes.index(name), len(population.classes)
    passing = np.eye(count, count + 1)
    passing[old, [old, count]] = max(1 - probability, _FEW), max(probability, _FEW)
    follow = partial(Mixing.split_class, name=name, new=new, probability=probability)
    names = (*population.classes, new)
    return Stage(names, population.class_means @ passing, None, passing, follow)


def with_ages(stages: list[Stage], ages: Sequence[int]) -> list[Stage]:
    """Attach the youngest age of each class to the last stage that has as many classes."""
    for i in reversed(range(len(stages))):
        stage = stages[i]
        if len(stage.names) == len(ages):
            if class_ages(stage.names) not in (None, list(ages)):
                names = ", ".join(stage.names)
                raise InputError(f"ages {list(ages)} contradicts the classes {names}")
            return [*stages[:i], stage._replace(ages=ages), *stages[i + 1 :]]
    last = stages[-1].names
    cause = f"ages gives {len(ages)} classes, from ages {', '.join(map(str, ages))}"
    raise InputError(f"{cause}, but the population has {len(last)}: {', '.join(last)}")


def age_map(stages: list[Stage]) -> AgeMap | None:
    """The ages of the last stage's classes, from the latest stage at which they are known."""
    known = [(i, s.ages) for i, s in enumerate(stages) if s.ages is not None][-1:]
    known += [(i, read) for i, s in enumerate(stages) if (read := class_ages(s.names))]
    known += [(i, [0]) for i, s in enumerate(stages) if len(s.names) == 1]
    if not known:
        return None
    first, ages = known[0]
    starts = sorted(set(ages))
    group = [starts.index(age) for age in ages]
    people = stages[first].people
    if people is None:
        if len(starts) < len(ages):
            raise InputError("classes of the same ages need the population, to share contacts out")
        people = np.ones(len(ages))
    spread = _shares_within(group, people)
    for stage in stages[first + 1 :]:
        assert stage.passing is not None
        spread = spread @ stage.passing
    return AgeMap(starts, spread, np.bincount(group, np.maximum(people, _FEW)).astype(float))


def position(name: str, classes: Sequence[str]) -> int:
    found = words.find(name, classes)
    return checks.class_position(name, classes) if found is None else found


def _shares_within(group: list[int], people: Floats) -> Floats:
    members = np.eye(max(group) + 1)[:, group] * np.maximum(people, _FEW)
    return members / members.sum(axis=1, keepdims=True)


def _inherited(contacts: Mixing, group: list[int], shares: Floats, names: Sequence[str]) -> Mixing:
    grid = np.ix_(group, group)
    return Mixing(contacts.home[grid], contacts.outside[grid] * shares, names)
