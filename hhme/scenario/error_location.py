"""Which part of a scenario caused an error that the library raised without knowing of files."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from traceback import walk_tb

from hhme.describe.policy import Policy
from hhme.errors import InputError, TooLargeError
from hhme.scenario.lines import Key
from hhme.scenario.places import first_word

_SUBJECTS: dict[str, Key] = {
    "prevalence": ("start", "prevalence"),
    "immunity": ("start", "immunity"),
    "start": ("start", "shares"),
    "days": ("run", "days"),
    "times": ("run", "times"),
    "tolerance": ("run", "tolerance"),
    "imports": ("imports",),
}


def blame(
    error: InputError,
    policies: Mapping[Key, Policy],
    attempt: Callable[[Sequence[Policy]], object] | None = None,
) -> Key:
    """The policy that raised it; else the first with which `attempt` fails so; else its subject."""
    frames = [frame for frame, _ in walk_tb(error.__traceback__)]
    for frame in frames:
        for key, policy in policies.items():
            if frame.f_locals.get("self") is policy:
                return key
    keys, listed = list(policies), list(policies.values())

    def fails_alike(count: int) -> bool:
        # The error came from an attempt with all of them, which need not be made again.
        if attempt is None or count == len(listed):
            return attempt is not None
        try:
            attempt(listed[:count])
        except InputError as other:
            # The memory at hand, which that message gives, changes from moment to moment.
            return type(other) is type(error) is TooLargeError or str(other) == str(error)
        return False

    needed = bisect_left(range(len(keys) + 1), True, key=fails_alike)
    if 0 < needed <= len(keys):
        return keys[needed - 1]
    # A rate or an observable that a policy defined may fail long after the policy has returned.
    modules = {frame.f_globals.get("__name__") for frame in frames} - {Policy.__module__}
    for key, policy in policies.items():
        if type(policy).__module__ in modules:
            return key
    if isinstance(error, TooLargeError):
        return ("population",)
    return _SUBJECTS.get(first_word(error), ("disease",))
