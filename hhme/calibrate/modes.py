"""Eigenpairs of the linearised operator itself, which owe nothing to Euler-Lotka."""

import numpy as np
from numpy.typing import NDArray

from hhme.arrays import Floats
from hhme.calibrate.linearisation import Linearisation
from hhme.equations.coefficients import Forcing
from hhme.errors import InputError
from hhme.kernels.state_flags import ACTIVE


def leading_modes(
    linear: Linearisation, forcing: Forcing, count: int
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """Eigenvalues by falling real part, and for each its whole mode, with its peak positive."""
    system, backend = linear.system, linear.system.backend
    active, no_force = system.flagged(ACTIVE), np.zeros(len(linear.coupling))
    if count > (most := int(backend.total(np.array([active.sum()]))[0])):
        raise InputError(f"count is {count}, but only {most} states hold an active case")

    def spread(values: Floats) -> Floats:
        shares = np.zeros(system.size)
        shares[active] = values
        return shares

    def operator(values: Floats) -> Floats:
        shares = spread(values)
        change = system.apply(shares, linear.beta_int, no_force, np.empty(system.size))
        change += linear.first.index_cases(forcing.outside_force(system.shedding(shares)))
        return change[active]

    values, vectors = backend.eigenpairs(operator, int(active.sum()), count)
    order = np.lexsort((-values.imag, -values.real))[:count]
    modes = np.empty((count, system.structure.space.n_states), np.complex128)
    for mode, vector in zip(modes, vectors[order], strict=True):
        mode.real = backend.whole(system.structure.space, spread(vector.real))
        mode.imag = backend.whole(system.structure.space, spread(vector.imag))
        mode /= mode[np.abs(mode).argmax()]
        mode /= np.abs(mode).sum()
    return values[order], modes
