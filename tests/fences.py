"""Kernels check no bounds, and overrun rows on purpose. Within `hostile_memory`, a read or write
past an array crashes, and any use of stale working memory gives NaN."""

import ctypes
import mmap
from contextlib import contextmanager

import numpy as np
import pytest

from hhme.kernels import apply, measure, stages, substitute
from hhme.kernels.layout import OutputTables, Scratch, Tables
from hhme.kernels.stages import Step, Tally

KERNELS = {
    stages: ("stages_of_one", "stages_of_many"),
    apply: ("apply",),
    measure: ("shedding", "read", "norms", "count_outbreaks"),
    substitute: ("exit_rates", "substitute"),
}
FENCE = 64 * mmap.PAGESIZE


def fenced(array, at_end):
    """A copy with its end, or its start, against memory that cannot be touched."""
    room = -(-array.nbytes // mmap.PAGESIZE) * mmap.PAGESIZE
    memory = np.frombuffer(mmap.mmap(-1, room + 2 * FENCE, mmap.MAP_PRIVATE), np.uint8)
    for place in (0, FENCE + room):
        fence = ctypes.c_void_p(memory.ctypes.data + place), ctypes.c_size_t(FENCE)
        assert ctypes.CDLL(None).mprotect(*fence, 0) == 0
    first = FENCE + at_end * (room - array.nbytes)
    copy = memory[first:][: array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def guarded(kernel, at_end):
    def call(*arguments):
        copies = {}

        def moved(given):
            if isinstance(given, Scratch):
                return Scratch._make(fenced(np.full_like(x, np.nan), at_end) for x in given)
            if type(given) is tuple:
                parts = zip((Tables, OutputTables, Scratch, Step, Tally), given, strict=True)
                return stages.arrays_of(*(moved(kind(*part)) for kind, part in parts))
            if isinstance(given, tuple):
                return given._make(map(moved, given))
            if not isinstance(given, np.ndarray):
                return given
            # Arguments that share their memory still do.
            key = given.ctypes.data, given.shape, given.dtype
            return copies.setdefault(key, (given, fenced(given, at_end)))[1]

        kernel(*map(moved, arguments))
        for original, copy in copies.values():
            if original.flags.writeable:
                original[...] = copy

    return call


@contextmanager
def hostile_memory(at_end=True):
    vectors = Scratch.vectors
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HHME_THREADS", "1")
        patch.setattr(Scratch, "vectors", lambda *sizes: vectors(*sizes) + np.nan)
        for module, names in KERNELS.items():
            for name in names:
                patch.setattr(module, name, guarded(getattr(module, name), at_end))
        yield
