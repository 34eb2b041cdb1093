"""Dividing points among workers so that each runs neighbours, and all finish together."""

from collections import deque
from collections.abc import Sequence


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

    def give_back(self, worker: int, points: Sequence[int]) -> None:
        self._queues[worker].extendleft(reversed(points))
