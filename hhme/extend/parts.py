"""The classes that hooks return: tables, validators, verdicts and examples."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hhme.describe.disease import Disease
    from hhme.describe.policy import Policy
    from hhme.describe.population import Population
    from hhme.extend.settings import DataSettings, Settings
    from hhme.likelihood.data_set import DataSet


def _require(condition: bool, rule: str) -> None:
    if not condition:
        raise TypeError(rule)


@dataclass(frozen=True)
class Table:
    """A table that a plugin adds to scenario files.

    Parameters
    ----------
    schema
        Its keys, as a class derived from `Settings`.
    policy
        A function from the checked settings to a `Policy`, which acts after calibration.
    disease
        A function of the settings, the disease and the names of the classes. It returns the disease
        to calibrate.
    many
        Whether the table is written [[name]] and may repeat.
    population
        A function of the settings and the population. It returns the population to calibrate.
    """

    schema: "type[Settings]"
    policy: "Callable[[Any], Policy] | None" = None
    disease: "Callable[[Any, Disease, Sequence[str]], Disease] | None" = None
    many: bool = False
    population: "Callable[[Any, Population], Population] | None" = None

    def __post_init__(self) -> None:
        from hhme.extend.settings import Settings

        derived = isinstance(self.schema, type) and issubclass(self.schema, Settings)
        _require(derived, "a table's schema must be a class derived from hhme.Settings")
        for name in ("policy", "disease", "population"):
            given = getattr(self, name)
            _require(given is None or callable(given), f"a table's {name} must be a function")


@dataclass(frozen=True)
class DataContext:
    """What the rest of a scenario tells a `[[data]]` entry about how to read its file.

    Attributes
    ----------
    classes
        The model's classes, or None if the scenario takes everyone to be alike.
    ages
        The youngest age of each class, in years, if the scenario gives them.
    start_date
        The date of day 0 of the run, if it has one.
    has_run
        Whether the scenario has a [run].
    """

    classes: tuple[str, ...] | None
    ages: tuple[int, ...] | None
    start_date: datetime.date | None
    has_run: bool


@dataclass(frozen=True)
class DataKind:
    """A kind of `[[data]]` entry.

    Parameters
    ----------
    schema
        The entry's keys, as a class derived from `DataSettings`.
    load
        From an entry and its `DataContext` to a `DataSet`. The entry's file can be opened as it is.
    """

    schema: "type[DataSettings]"
    load: "Callable[[Any, DataContext], DataSet]"

    def __post_init__(self) -> None:
        from hhme.extend.settings import DataSettings

        derived = isinstance(self.schema, type) and issubclass(self.schema, DataSettings)
        _require(derived, "a data kind's schema must be a class derived from DataSettings")
        _require(callable(self.load), "a data kind's load must be a function")


@dataclass(frozen=True)
class Verdict:
    """A validator's finding.

    Parameters
    ----------
    agrees
        Whether the projection passed every check.
    checks
        A row for each quantity that was compared, as a mapping from column to value.
    details
        Anything else to report by name, such as the seed and the number of runs.
    plot
        A function without arguments that draws the comparison and returns the figure.
    """

    agrees: bool
    checks: Sequence[Mapping[str, str | float | bool]]
    details: Mapping[str, Any] = field(default_factory=dict)
    plot: "Callable[[], Figure] | None" = None


@dataclass(frozen=True)
class Validator:
    """An independent check of a projection, for `hhme validate`.

    Parameters
    ----------
    run
        It is called as ``run(scenario, *, seed, households, progress)``, and returns a `Verdict`.
    description
        A line that says what it does.
    default
        Whether `hhme validate` uses this one unless it is told otherwise.
    """

    run: Callable[..., Verdict]
    description: str
    default: bool = False

    def __post_init__(self) -> None:
        _require(callable(self.run), "a validator's run must be a function")
        _require(isinstance(self.description, str), "a validator's description must be text")


@dataclass(frozen=True)
class Example:
    """A commented scenario file that needs no data file, and runs by name.

    Parameters
    ----------
    description
        A line for the list of examples.
    scenario
        The path of the TOML file.
    figure
        For `hhme figure`, a function of a folder and a progress function. It computes and draws,
        and returns the files that it wrote.
    """

    description: str
    scenario: Path
    figure: Callable[[Path, Callable[[float], None] | None], Sequence[Path]] | None = None

    def __post_init__(self) -> None:
        _require(isinstance(self.description, str), "an example's description must be text")
        _require(self.figure is None or callable(self.figure), "a figure must be a function")
        object.__setattr__(self, "scenario", Path(self.scenario))
