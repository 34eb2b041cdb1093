"""The force of infection at home, for `beta_int` = 1."""

import numpy as np

from hhme.arrays import Floats
from hhme.assemble.dynamics import Dynamics
from hhme.assemble.factors import Factors
from hhme.enumerate.space import Space


def home_pressures(space: Space, dynamics: Dynamics, factors: Factors) -> tuple[Floats, Floats]:
    """The force from each listed state on the slots of its own factor, and of the other one."""
    at_home = ~dynamics.mask(dynamics.disease.away)
    blocks = [space.blocks[block] for block in factors.block.tolist()]
    guest = np.array([block.guest_scale for block in blocks])
    given = [block.density_exponent for block in blocks]
    exponent = np.array([dynamics.density_exponent if d is None else d for d in given])

    owner, cls = factors.owner, factors.cls[factors.owner]
    load = np.einsum("nsj,nsj->ns", factors.counts, (dynamics.infectivity * at_home)[cls])
    load /= np.maximum(_denominators(space, dynamics, factors), 1) ** exponent[owner, None]

    contacts = dynamics.susceptibility[:, None] * dynamics.mixing.home

    def on(victims: np.ndarray) -> Floats:
        same = factors.part[victims][:, :, None] == factors.part[:, None, :]
        weight = contacts[factors.cls[victims][:, :, None], factors.cls[:, None, :]]
        weight *= np.where(same, 1.0, guest[:, None, None])
        return np.einsum("nvs,ns->nv", weight[owner], load)

    own = np.arange(len(blocks))
    return on(own), on(own ^ 1)


def _denominators(space: Space, dynamics: Dynamics, factors: Factors) -> np.ndarray:
    """`D`, by listed state and infector's slot. Only a whole block's state tells who is away."""
    owner = factors.owner
    heads = space.heads.sum(axis=1)[factors.block]
    away = factors.counts[:, :, dynamics.mask(dynamics.disease.away)].sum(axis=2)
    if dynamics.denominator == "others":
        return (heads.sum(axis=1)[owner] - 1 - away.sum(axis=1))[:, None]
    same_class = factors.cls[:, :, None] == factors.cls[:, None, :]
    in_class = np.take_along_axis(heads, factors.cls, axis=1)[owner]
    return in_class - np.einsum("nvs,ns->nv", same_class[owner], away)
