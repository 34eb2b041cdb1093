"""Dividing points among workers so that each runs neighbours, and all finish together."""

import struct
from collections import deque
from collections.abc import Sequence

_LANES = 8  # chunks are multiples of the kernels' width, which is not imported as it loads Numba


class WorkQueues:
    """A queue of points for each worker. One that empties its own takes half of the longest."""

    def __init__(self, points: Sequence[int], workers: int) -> None:
        cuts = [len(points) * worker // workers for worker in range(workers + 1)]
        self._queues = [deque(points[cuts[i] : cuts[i + 1]]) for i in range(workers)]

    def left(self, worker: int) -> int:
        return len(self._queues[worker])

    def take(self, worker: int) -> int | None:
        own = self._queues[worker]
        if not own:
            longest = max(self._queues, key=len)
            own.extendleft([longest.pop() for _ in range((len(longest) + 1) // 2)])
        return own.popleft() if own else None

    def chunk(self, worker: int, most: int, in_hand: int = 0) -> list[int]:
        """Up to `most` points for a worker that has yet to finish `in_hand`, or none for now.

        A second chunk in hand saves waiting, but near the end another worker may be free first.
        Chunks also shrink then.
        """
        if in_hand > (most if self.left(worker) > 2 * most else 0):
            return []
        if (first := self.take(worker)) is None:
            return []
        own = self._queues[worker]
        size = min(most, len(own) + 1, _LANES * (len(own) // (2 * _LANES) + 1))
        return [first, *(own.popleft() for _ in range(size - 1))]

    def give_back(self, worker: int, points: Sequence[int]) -> None:
        self._queues[worker].extendleft(reversed(points))


def encode_chunk(points: Sequence[int]) -> bytes:
    return struct.pack(f"<{len(points)}q", *points)


def decode_chunk(content: bytes) -> tuple[int, ...]:
    return struct.unpack(f"<{len(content) // 8}q", content)
