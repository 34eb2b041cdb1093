"""The backend whose states are spread over MPI ranks."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from hhme.arrays import Floats, Ints
from hhme.backends.backend import Backend
from hhme.backends.petsc import eigen, user_options
from hhme.backends.petsc.libraries import MPI, PETSc, owned, vector_on
from hhme.backends.petsc.partition import Layout
from hhme.enumerate.space import Piece, Space
from hhme.equations.parameters import Transitions
from hhme.equations.readings import Readings
from hhme.errors import TooLargeError
from hhme.mpi import collective
from hhme.mpi.launch import is_alone
from hhme.resources.memory import require_memory

if TYPE_CHECKING:
    from hhme.backends.structure import Structure
    from hhme.backends.system import System
    from hhme.stepping.integrator import Method, Problem

_BYTES_PER_SPLIT_STATE = 700  # a row of the tables, and what it takes to build


class PetscBackend(Backend):
    bytes_at_rest = 270_000_000
    thread_safe = False

    def __init__(self, options: str = "") -> None:
        user_options.insert(options)
        self.comm = MPI.COMM_SELF if is_alone() else collective.world()
        self.rank, self.processes = self.comm.rank, self.comm.size
        self._layouts: WeakKeyDictionary[Space, Layout] = WeakKeyDictionary()

    def together(self) -> AbstractContextManager[None]:
        return collective.together(self.comm)

    def tolerance_in_force(self, asked: float) -> float:
        return float(PETSc.Options().getReal("ts_rtol", asked))

    def warn_of_ignored_options(self) -> None:
        user_options.warn_of_ignored(self.comm)

    def check_fits(self, space: Space, readings: Readings, extra_bytes: int = 0) -> None:
        self.check_indices(space.n_states, "states")
        held = split = 0
        for block, first, stop in self.pieces(space):
            held += stop - first
            split += stop - first if stop - first < space.sizes[block] else 0
        needed = self.bytes_needed(space, readings) * held / space.n_states + extra_bytes
        self.require_memory(space, needed + _BYTES_PER_SPLIT_STATE * split)

    def require_memory(self, space: Space, needed: float) -> None:
        """Refuse unless each rank can have the bytes `needed`, beside those on its machine."""
        on_machine = np.array([needed], np.float64)
        if self.processes > 1:
            collective.machine().Allreduce(MPI.IN_PLACE, on_machine)
        with self.together():
            require_memory(space.n_states, int(on_machine[0]))

    def check_indices(self, count: int, what: str) -> None:
        if count > (most := np.iinfo(PETSc.IntType).max):
            raise TooLargeError(
                f"the model has {count:,} {what}, and this PETSc can index {most:,}. Make the "
                "model smaller, or use a PETSc that was configured with --with-64-bit-indices."
            )

    def layout(self, space: Space) -> Layout:
        if space not in self._layouts:
            self._layouts[space] = Layout(space, self.processes)
        return self._layouts[space]

    def pieces(self, space: Space) -> list[Piece]:
        return self.layout(space).pieces(self.rank)

    def structure(self, space: Space, transitions: Transitions) -> "Structure":
        from hhme.backends.petsc.distributed import PetscStructure

        PETSc.garbage_cleanup(self.comm)
        return PetscStructure(self, space, transitions)

    @property
    def system(self) -> "type[System]":
        from hhme.backends.petsc.distributed import PetscSystem

        return PetscSystem

    def method(self, problem: "Problem") -> "AbstractContextManager[Method]":
        from hhme.backends.petsc.time_stepping import ts_method

        return ts_method(problem, *self.stiffness(problem))

    def total(self, values: Floats) -> Floats:
        summed = np.array(values, np.float64, order="C")
        self.comm.Allreduce(MPI.IN_PLACE, summed)
        return summed

    def greatest(self, value: float) -> float:
        greatest = np.array([value], np.float64)
        self.comm.Allreduce(MPI.IN_PLACE, greatest, MPI.MAX)
        return float(greatest[0])

    def fetch(self, space: Space, shares: Floats, blocks: Iterable[int]) -> Mapping[int, Floats]:
        wanted = list(blocks)
        states = _states_of(space, wanted)
        fetched = np.zeros(len(states))
        with self._link(space, shares, states, fetched) as (scatter, spread, local):
            scatter.scatter(spread, local)
        ends = np.cumsum([space.sizes[block] for block in wanted], dtype=np.int64)
        return dict(zip(wanted, np.split(fetched, ends), strict=False))

    def deposit(self, space: Space, blocks: Mapping[int, Floats]) -> Floats:
        shares = np.zeros(sum(stop - first for _, first, stop in self.pieces(space)))
        states, given = _states_of(space, blocks), np.concatenate([np.zeros(0), *blocks.values()])
        with self._link(space, shares, states, given) as (scatter, spread, local):
            scatter.scatter(local, spread, addv=True, mode=PETSc.ScatterMode.REVERSE)
        return shares

    @contextmanager
    def _link(
        self, space: Space, shares: Floats, states: Ints, values: Floats
    ) -> Iterator[tuple[Any, Any, Any]]:
        """A scatter from a vector of `shares` to the `values` of any `states`; and both ends."""
        places = self.layout(space).places(states).astype(PETSc.IntType)
        with (
            owned(vector_on(shares, self.comm)) as spread,
            owned(vector_on(values, MPI.COMM_SELF)) as local,
            owned(PETSc.IS().createGeneral(places, MPI.COMM_SELF)) as chosen,
            owned(PETSc.Scatter().create(spread, chosen, local, None)) as scatter,
        ):
            yield scatter, spread, local

    def spectral_radius(self, matrix: Floats) -> float:
        with self.together():
            radius = abs(eigen.dominant(matrix)[0][0]) if self.rank == 0 else 0.0
        return self.greatest(radius)

    def leading_vector(self, matrix: Floats) -> Floats:
        vector = np.zeros(len(matrix))
        with self.together():
            if self.rank == 0:
                vector = eigen.perron_vector(matrix)
        # A repeated radius has many vectors, of which an eigensolver would give any.
        return self.total(vector) if self.greatest(vector.max()) else super().leading_vector(matrix)

    def eigenpairs(
        self, operator: Callable[[Floats], Floats], size: int, count: int
    ) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        return eigen.rightmost(operator, size, count, self.comm)


def _states_of(space: Space, blocks: Iterable[int]) -> Ints:
    runs = (np.arange(space.offsets[block], space.offsets[block + 1]) for block in blocks)
    return np.concatenate([np.zeros(0, np.int64), *runs])
