"""Dealing points to workers so that each works through neighbours, and all finish together."""

from collections import deque
from collections.abc import Sequence


class WorkQueues:
    """Each worker has a run of the points. One that finishes takes half of the longest left."""

    def __init__(self, points: Sequence[int], workers: int) -> None:
        cuts = [len(points) * worker // workers for worker in range(workers + 1)]
        self._runs = [deque(points[cuts[i] : cuts[i + 1]]) for i in range(workers)]

    def left(self, worker: int) -> int:
        return len(self._runs[worker])

    def take(self, worker: int) -> int | None:
        own = self._runs[worker]
        if not own:
            longest = max(self._runs, key=len)
            own.extendleft([longest.pop() for _ in range((len(longest) + 1) // 2)])
        return own.popleft() if own else None

    def give_back(self, worker: int, points: Sequence[int]) -> None:
        self._runs[worker].extendleft(reversed(points))
