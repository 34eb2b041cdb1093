"""The model's states and matrices, for users to look at."""

from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Floats
from hhme.assemble.dynamics import Dynamics
from hhme.backends.backend import Backend
from hhme.calibrate.growth import unit_coupling
from hhme.describe.population import Population
from hhme.enumerate.space import Space
from hhme.resources.memory import require_memory

if TYPE_CHECKING:
    import pandas as pd

    from hhme.assemble.matrices import Generator
    from hhme.backends.system import System


def state_table(space: Space) -> "pd.DataFrame":
    levels = [space.population.classes, space.disease.compartments]
    width = len(levels[0]) * len(levels[1])
    require_memory(space.n_states, 4 * width * space.n_states, "the table of states")
    import pandas as pd

    counts = np.concatenate([space.counts(block) for block in range(len(space.blocks))])
    columns = pd.MultiIndex.from_product(levels, names=["class", "compartment"])
    return pd.DataFrame(counts.reshape(-1, width), columns=columns).rename_axis("state")


def generator(space: Space, dynamics: Dynamics) -> "Generator":
    require_memory(space.n_states, 700 * space.n_states, "the assembled matrix")
    from hhme.assemble.matrices import Generator

    return Generator(space, dynamics, Backend().pieces(space))


def outside_force(
    system: "System", population: Population, beta_ext: float, distribution: Floats
) -> Floats:
    shedding = system.shedding(system.backend.own_part(system.space, distribution))
    return beta_ext * unit_coupling(population, system.dynamics) @ shedding
