"""The model's states and matrices, for users to look at."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Floats
from hhme.backends.backend import Backend
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.imports import by_variant, import_rates
from hhme.enumerate.grouped_space import GroupedSpace
from hhme.enumerate.space import Space
from hhme.equations.coefficients import Equations
from hhme.errors import InputError
from hhme.model.engine import Engine
from hhme.resources.memory import require_memory

if TYPE_CHECKING:
    import pandas as pd
    from scipy.sparse import csr_array

    from hhme.assemble.matrices import Generator


def state_table(space: Space) -> "pd.DataFrame":
    levels = [space.population.classes, space.disease.compartments]
    width = len(levels[0]) * len(levels[1])
    require_memory(space.n_states, 4 * width * space.n_states, "the table of states")
    import pandas as pd

    counts = np.concatenate([space.counts(block) for block in range(len(space.blocks))])
    columns = pd.MultiIndex.from_product(levels, names=["class", "compartment"])
    table = pd.DataFrame(counts.reshape(-1, width), columns=columns).rename_axis("state")
    if isinstance(space, GroupedSpace):
        _name_groups(table, space)
    for i, status in enumerate(space.disease.statuses):
        by_block = [space.statuses(block)[:, 0, i] for block in range(len(space.blocks))]
        table["household", status.name] = pd.Categorical.from_codes(
            np.concatenate(by_block), status.levels
        )
    return table


def _name_groups(table: "pd.DataFrame", space: GroupedSpace) -> None:
    """Give groups columns of their own, so that `H` times any column is that column's mean."""
    is_mean = table.index >= space.households.n_states
    for group in space.groups:
        classes = [space.census.classes[a] for a in group]
        for name, by_class in zip(space.disease.compartments, space.by_class, strict=True):
            by_group = len(group) > 1 and not by_class
            if by_group:
                table[" or ".join(classes), name] = table[classes[0], name] * ~is_mean
            for cls in classes:
                table[cls, name] *= is_mean if by_group else ~is_mean
    table["household", "class mean"] = is_mean


def q_int(engine: Engine) -> "csr_array":
    return _generator(engine).internal(engine.undated.beta)


def q_ext(
    engine: Engine, distribution: Floats, imports: PerClass | Mapping[str, PerClass]
) -> "csr_array":
    given = engine.parameters
    rates = [
        checks.per_class(own, "imports")
        for own in by_variant(imports, list(given.disease.variants))
    ]
    equations = Equations.undated(replace(given, beta_int=0.0))  # Q_ext needs none
    equations = replace(
        equations, imports=[import_rates(rate, given.classes, None)[0] for rate in rates]
    )
    shedding = engine.system(equations).shedding(
        engine.backend.own_part(engine.space, distribution)
    )
    return _generator(engine).external(equations.forcing(0).outside_force(shedding))


def _generator(engine: Engine) -> "Generator":
    space = engine.space
    if space.households is not space:
        raise InputError(
            "with home_groups, the means by class are fed by the households' own infections, which "
            "is no generator. Use model.replace(mixing=model.mixing.with_home_groups(None))"
        )
    require_memory(space.n_states, 700 * space.n_states, "the assembled matrix")
    from hhme.assemble.matrices import Generator

    return Generator(space, engine.parameters, engine.undated.rates, Backend().pieces(space))
