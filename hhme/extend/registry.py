"""Finding plugins and collecting what they add. A fault is recorded, and raised only on use."""

import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from traceback import walk_tb
from typing import Any, NamedTuple

import pluggy

from hhme.errors import InputError, unknown_name
from hhme.extend import builtin, hooks
from hhme.extend.parts import DataKind, Example, Table, Validator

CORE = "hhme"
# Sets a user's plugin apart from a newer bundled one of the same name.
_NAMESAKE = " (registered in code)"
KINDS: dict[str, type | None] = {
    "preset": None,
    "table": Table,
    "data_kind": DataKind,
    "observable": None,
    "validator": Validator,
    "example": Example,
    "command": None,
}
"""What each hook's values must be. None stands for a function."""


class PluginError(RuntimeError):
    """A plugin broke a rule while it was in use."""


class Problem(NamedTuple):
    plugin: str
    cause: str

    def __str__(self) -> str:
        return f"plugin {self.plugin!r} {self.cause}"


@dataclass
class Offers:
    """The presets, tables or other things of one kind that the plugins offer."""

    kind: str
    items: dict[str, Any] = field(default_factory=dict)
    owners: dict[str, str] = field(default_factory=dict)
    contested: dict[str, list[str]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    def add(self, plugin: str, name: object, item: object) -> None:
        kind, wanted = self.kind, KINDS[self.kind]
        if not isinstance(name, str) or not name.strip():
            self.problems.append(Problem(plugin, f"gives a {kind} the unusable name {name!r}"))
        elif not (callable(item) if wanted is None else isinstance(item, wanted)):
            form = "a function" if wanted is None else f"an hhme.{wanted.__name__}"
            cause = f"gives a {type(item).__name__} as the {kind} {name!r}, which must be {form}"
            self.problems.append(Problem(plugin, cause))
        elif self.owners.get(name) == CORE or is_reserved(kind, name.split()[0]):
            cause = f"gives the {kind} {name!r}, a name that hhme has itself, so it is left out"
            self.problems.append(Problem(plugin, cause))
        elif name in self.owners:
            # Neither wins: the order of installation must not decide a result.
            first = self.owners[name]
            self.items.pop(name, None)
            self.contested.setdefault(name, [first]).append(plugin)
            cause = f"gives the {kind} {name!r}, as plugin {first!r} does, so neither is used"
            self.problems.append(Problem(plugin, cause))
        else:
            self.items[name], self.owners[name] = item, plugin


def is_reserved(kind: str, name: str) -> bool:
    return name in builtin.RESERVED.get(kind, ()) and name not in builtin.NEWER.get(kind, ())


class Registry:
    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("hhme")
        self._manager.add_hookspecs(hooks)
        self._lock = threading.RLock()
        self._offers: dict[str, Offers] = {}
        self._failures: list[Problem] = []
        self._origins: dict[str, str] = {}

    def origins(self) -> dict[str, str]:
        """Where each plugin comes from, by name, whether it works or not."""
        with self._lock:
            if not self._origins:
                self._discover()
            return dict(self._origins)

    def _discover(self) -> None:
        self._origins[CORE] = "built in"
        self._admit(builtin, CORE)
        for entry in sorted(entry_points(group="hhme"), key=lambda found: found.name):
            package = f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.value
            name = f"{entry.name} ({entry.value})" if entry.name in self._origins else entry.name
            self._origins[name] = package
            with _contained(name, "failed to load", self._failures.append):
                self._admit(entry.load(), name)

    def _admit(self, plugin: object, name: str) -> None:
        known = [f"hhme_{kind}s" for kind in KINDS]
        for attribute in dir(plugin):
            marked = self._manager.parse_hookimpl_opts(plugin, attribute)
            if marked is None and attribute in known:
                raise InputError(f"{attribute} is not marked with @hhme.hookimpl")
            if marked is not None and not marked.get("optionalhook"):
                hook = marked.get("specname") or attribute
                if hook not in known:
                    raise unknown_name("hook", hook, known)
        try:
            self._manager.register(plugin, name)
        except pluggy.PluginValidationError:
            self._manager.unregister(name=name)
            raise InputError("a hook must be a plain function that takes no arguments") from None
        self._offers.clear()

    def register(self, plugin: object, name: str | None = None) -> str:
        with self._lock:
            name = name or str(getattr(plugin, "__name__", type(plugin).__name__))
            self.origins()
            if _package_of(self._manager.get_plugin(name)) in builtin.NEWER_PLUGINS:
                name += _NAMESAKE
            if name in self._origins or self._manager.is_registered(plugin):
                raise InputError(f"plugin {name!r} is registered already")
            try:
                self._admit(plugin, name)
            except InputError as error:
                raise InputError(f"plugin {name!r}: {error}") from None
            self._origins[name] = "registered in code"
            return name

    def unregister(self, plugin: object) -> None:
        with self._lock:
            others = [name for name in self.origins() if name != CORE]
            name = plugin if isinstance(plugin, str) else self._manager.get_name(plugin)
            if isinstance(plugin, str) and plugin + _NAMESAKE in others:
                name = plugin + _NAMESAKE
            if name is None or name not in others:
                raise unknown_name("plugin", name or plugin, others)
            self._manager.unregister(name=name)
            del self._origins[name]
            self._failures = [problem for problem in self._failures if problem.plugin != name]
            self._offers.clear()

    def offers(self, kind: str) -> Offers:
        with self._lock:
            self.origins()
            if kind not in self._offers:
                self._offers[kind] = self._collect(kind)
            return self._offers[kind]

    def _collect(self, kind: str) -> Offers:
        offers, hook = Offers(kind), f"hhme_{kind}s"
        # One by one, so that a hook that raises costs its own plugin alone.
        found = getattr(self._manager.hook, hook).get_hookimpls()
        entries: list[tuple[str, object, object, bool]] = []
        for implementation in sorted(found, key=lambda each: each.plugin_name != CORE):
            plugin = implementation.plugin_name
            with _contained(plugin, f"failed in {hook}", offers.problems.append):
                given = implementation.function()
                if not isinstance(given, Mapping):
                    raise InputError(f"it must return a mapping, not {type(given).__name__}")
                ours = _package_of(implementation.plugin) in (CORE, *builtin.NEWER_PLUGINS)
                entries += [(plugin, name, item, ours) for name, item in given.items()]
        theirs = [name for _, name, _, ours in entries if not ours]
        for plugin, name, item, ours in entries:
            if not (ours and name in theirs and name in builtin.NEWER.get(kind, ())):
                offers.add(plugin, name, item)
        return offers

    def find(self, kind: str, name: str) -> Any:
        items = self.offers(kind).items
        if name not in items:
            raise self.missing(kind, name)
        return items[name]

    def missing(self, kind: str, name: str) -> InputError:
        """The error for an unknown name, which mentions the broken plugins that might offer it."""
        offers = self.offers(kind)
        if name in offers.contested:
            rivals = " and ".join(map(repr, offers.contested[name]))
            return InputError(f"the plugins {rivals} each give the {kind} {name!r}; remove one")
        error = unknown_name(kind, name, [*builtin.RESERVED.get(kind, ()), *offers.items])
        return InputError(f"{error}{self.remarks(kind)}")

    def remarks(self, kind: str) -> str:
        """Lines to add to an error, one for each plugin whose fault may hide this kind."""
        return "".join(f"\nNote that {problem}" for problem in self.problems(kind))

    def expect(self, value: object, wanted: type, kind: str, name: str) -> None:
        """Check what a function of the `kind` called `name` has returned."""
        if not isinstance(value, wanted):
            raise PluginError(
                f"plugin {self.offers(kind).owners[name]!r} is broken: its {kind} {name!r} gave "
                f"{type(value).__name__} in place of an hhme.{wanted.__name__}"
            )

    def culprit(self, error: BaseException) -> str | None:
        """The last plugin whose package `error` passed through."""
        packages = {_package_of(plugin): name for name, plugin in self._manager.list_name_plugin()}
        frames = [frame for frame, _ in walk_tb(error.__traceback__)]
        passed = (packages.get(_package(f.f_globals.get("__name__", ""))) for f in reversed(frames))
        return next((name for name in passed if name not in (None, CORE)), None)

    def problems(self, *kinds: str) -> list[Problem]:
        later = [problem for kind in kinds or KINDS for problem in self.offers(kind).problems]
        return [*self._failures, *later]


def _package(module: str) -> str:
    return module.partition(".")[0]


def _package_of(plugin: object) -> str:
    return _package(getattr(plugin, "__module__", None) or getattr(plugin, "__name__", ""))


@contextmanager
def _contained(plugin: str, doing: str, record: Callable[[Problem], None]) -> Iterator[None]:
    try:
        # A stray print must not spoil the JSON on standard output.
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        record(Problem(plugin, f"{doing}: {kind}{error}"))


registry = Registry()


def register(plugin: object, name: str | None = None) -> str:
    """Add a plugin for this process, and return its name.

    Parameters
    ----------
    plugin
        A module, class or object that has hooks.
    name
        Its name in lists and messages. By default it is that of the module or class.
    """
    return registry.register(plugin, name)


def unregister(plugin: object) -> None:
    """Remove a plugin from this process.

    Parameters
    ----------
    plugin
        The plugin itself, or its name.
    """
    registry.unregister(plugin)
