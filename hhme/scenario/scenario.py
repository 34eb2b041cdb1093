"""`Scenario`: a checked scenario, and the ways to vary, size up and run it."""

import operator
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hhme import limits
from hhme.errors import CheckpointError, HhmeWarning, InputError
from hhme.scenario import dotted, transmission
from hhme.scenario.checking import Tables, checked_tables, inspect_tables
from hhme.scenario.components import build_components
from hhme.scenario.contents import ScenarioContents
from hhme.scenario.document import Document, check_format, plain, read_document
from hhme.scenario.error_location import error_location
from hhme.scenario.inputs import read_inputs
from hhme.scenario.places import Origin
from hhme.scenario.questions import ScenarioQuestions
from hhme.scenario.uncertain_table import checked_uncertain, without_keys

if TYPE_CHECKING:
    from hhme.likelihood.background import Background
    from hhme.model.model import Model
    from hhme.model.outputs import Detail
    from hhme.model.plan import Estimate
    from hhme.model.projection import Projection, Solved
    from hhme.report.result import Result
    from hhme.stepping.tasks import Task


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(ScenarioContents, ScenarioQuestions):
    """A model and a projection of it, as a scenario file gives them. Immutable.

    Make one with `load` or `from_dict`. Its errors name the file, the place and the cause.

    Examples
    --------
    >>> import hhme
    >>> scenario = hhme.Scenario.load("uk").with_values({"population.max_size": 3, "run.days": 30})
    >>> float(scenario.run().days[-1])
    30.0
    """

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> "Scenario":
        """Read and check a scenario.

        Parameters
        ----------
        source
            A TOML file, a folder of saved results, or the name of an example such as "uk".
        """
        return cls._opened(*read_document(source))

    @classmethod
    def from_dict(
        cls, mapping: Mapping[str, Any], folder: str | os.PathLike[str] = "."
    ) -> "Scenario":
        """Make and check a scenario from the tables that a file would have.

        Parameters
        ----------
        mapping
            The tables by name, each a mapping of its keys.
        folder
            The folder to which the paths of data files are relative.
        """
        if not isinstance(mapping, Mapping):
            raise InputError(f"a scenario must be a mapping of tables, not {mapping!r:.60}")
        return cls._opened(plain(mapping), Origin("scenario", "scenario", Path(folder)))

    @classmethod
    def _opened(cls, document: Document, origin: Origin) -> "Scenario":
        check_format(document, origin)
        if "sweep" in document:
            axes = document["sweep"] = dotted.checked_sweep(document, origin)
            if inspect_tables(document)[1]:
                # A key that a scenario must have may be given in the sweep alone.
                absent = {key: axes[key][0] for key in axes if not dotted.has(document, key)}
                document, changed = dotted.assign(document, absent)
                origin = replace(origin, changed=changed)
        if "uncertain" in document:
            document["uncertain"] = checked_uncertain(document, origin)
        scenario = cls._built(document, origin)
        # Copies must find their files even if the working folder changes.
        return replace(scenario, _origin=replace(origin, folder=origin.folder.absolute()))

    @classmethod
    def _built(
        cls,
        document: Document,
        origin: Origin,
        earlier: "Scenario | None" = None,
        unchanged: Tables | None = None,
    ) -> "Scenario":
        tables = checked_tables(document, origin, unchanged)
        inputs = read_inputs(tables, origin, earlier._inputs if earlier else None)
        components = build_components(inputs, origin, earlier._components if earlier else None)
        if document.get("sweep"):
            # A file cannot hold an empty [[table]] in its place, so a swept one always comes last.
            document = {name: table for name, table in document.items() if table != []}
        return cls(document, origin, inputs, components)

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A checked copy with other values.

        Parameters
        ----------
        values
            The new values by dotted key, such as {"controls.0.between": 0.5}. None removes a key.
            The keys that are set here are no longer swept or uncertain.
        """
        with self._origin.at():
            document, changed = dotted.assign(self._document, values)
        origin = replace(self._origin, changed={**self._origin.changed, **changed})
        check_format(document, origin)
        touched = {key[0] for key in changed}
        if "sweep" in touched:
            document["sweep"] = dotted.checked_sweep(document, origin)
        else:
            axes = document.get("sweep", {})
            document["sweep"] = {key: axes[key] for key in axes if key not in values}
        if "uncertain" in touched:
            document["uncertain"] = checked_uncertain(document, origin)
        elif drawn := document.get("uncertain"):
            fixed = {key for key in drawn if any(dotted.displaces(new, key) for new in values)}
            document["uncertain"] = without_keys(document, fixed)
        unchanged = {k: table for k, table in self._inputs.tables.items() if k[0] not in touched}
        return self._built(document, origin, self, unchanged)

    def check_data(
        self, model: "Model | None" = None, background: "Background | None" = None
    ) -> None:
        """Raise, with the file and line, if any data cannot be solved or have no chance.

        Parameters
        ----------
        model
            The model to check them at. By default it is the scenario's own, under its policies.
        background
            The projection. Data that follow it are checked only if it is given.
        """
        model = model or self.model().under(self.policies)
        for key, entry in self._inputs.data.items():
            if background or not (self.has_run and entry.data.uses_projection):
                with self._origin.at(*key, keys=entry.settings.model_dump(by_alias=True)):
                    entry.data.check(model, background)

    def estimate(self, backend: str = "default") -> "Estimate":
        """States, bytes and rough seconds, without projecting. Raises if too large.

        Up to 200,000 states of households, it also raises if the targets or the start cannot be
        met. With a sweep that is only a warning, as other points may do.

        Parameters
        ----------
        backend
            "default", or "petsc" to solve with PETSc, over all ranks under MPI.
        """
        model = self._uncalibrated(backend, None)
        projection = self._planned(model)
        with self._locating_errors():
            estimate = projection.estimate()
        most = limits.CALIBRATED_STATES
        if model.space.n_states <= most and projection.model.space.n_states <= most:
            try:
                self._try_start(model)
            except InputError as error:
                if not self._document.get("sweep"):
                    raise
                warnings.warn(str(error), HhmeWarning, stacklevel=2)
        return estimate

    def model(self, backend: str = "default", reuse: "Model | None" = None) -> "Model":
        """The calibrated model, without policies.

        Parameters
        ----------
        backend
            "default", or "petsc" to solve with PETSc, over all ranks under MPI.
        reuse
            The model of a related scenario. Its structure and calibration are used again wherever
            the two allow, which changes no result.
        """
        model = self._uncalibrated(backend, reuse)
        if self.has_run:
            # A run that cannot go ahead is refused before the work of calibration.
            self._planned(model)
        return transmission.calibrated(
            model, self._inputs.tables["transmission",], reuse, self._origin
        )

    def has_model_of(self, other: "Scenario") -> bool:
        """For `SetSolver`: whether the two are copies that share all that a model is made from."""
        own, others = (
            (each.population, each.disease, each.mixing, each._inputs.tables["transmission",])
            for each in (self, other)
        )
        return all(map(operator.is_, own, others))

    def model_after(self, last: "tuple[Scenario, Model] | None", backend: str) -> "Task[Model]":
        """For `SetSolver`: `model` as a task, given a related scenario and its model."""
        if last is None or last[0].population is not self.population:
            return self.model(backend, last and last[1])
        (other, reuse), table = last, self._inputs.tables["transmission",]
        if self.has_model_of(other):
            return reuse
        model = self._uncalibrated(backend, reuse)
        if model.space.n_states > reuse.space.n_states:
            return self.model(backend, reuse)
        if backend != "default" or model.space.n_states > limits.BATCHED_STATES:
            return transmission.calibrated(model, table, reuse, self._origin)
        return (yield from transmission.calibration(model, table, reuse, self._origin))

    def projecting(
        self, model: "Model", progress: Callable[[float], None] | None = None
    ) -> "Task[Solved]":
        """For `SetSolver`: the projection of its `model`, as a task that can share vector lanes."""
        from hhme.model.model import planned
        from hhme.model.request import Request

        request = Request(**self.projection, progress=progress)
        with self._locating_errors():
            projection = planned(model, request)
            solved = yield from projection.in_turn(projection.solve())

        def reporting(detail: "Detail") -> "Task[Result]":
            with self._locating_errors():
                return (yield from projection.in_turn(solved.reporting(detail)))

        return solved._replace(reporting=reporting)

    def run(
        self,
        backend: str = "default",
        progress: Callable[[float], None] | None = None,
        reuse: "Model | None" = None,
        *,
        checkpoint: str | os.PathLike[str] | None = None,
        checkpoint_every: float | None = None,
    ) -> "Result":
        """Calibrate the model and project it.

        Parameters
        ----------
        backend
            "default", or "petsc" to solve with PETSc, over all ranks under MPI.
        progress
            A function that is called with the share of the work done, from 0 to 1.
        reuse
            The model of a related scenario. Its structure and calibration are used again wherever
            the two allow, which changes no result.
        checkpoint, checkpoint_every
            A folder in which to save the run and from which to resume it, and the seconds between
            saves, as in `Model.project`.
        """
        projection, model = self.projection, self.model(backend, reuse)
        with self._locating_errors(), self._without_repeated_warning():
            result = model.project(
                **projection,
                progress=progress,
                checkpoint=checkpoint,
                checkpoint_every=checkpoint_every,
            )
        from hhme.report.data.result_data import Source

        return replace(result, source=Source(self.name, *self.resolved()))

    def reloaded(self) -> "Scenario":
        """This scenario, with its data files read again if any of them has changed."""
        if not self._inputs.changed_on_disk(self._origin.folder):
            return self
        return self._built(self._document, self._origin)

    def _uncalibrated(self, backend: str, reuse: "Model | None") -> "Model":
        from hhme.backends import get_backend

        # A wrong backend is no fault of the file.
        get_backend(backend)
        parts = {
            "population": self.population,
            "disease": self.disease,
            "mixing": self._inputs.mixing,
            "backend": backend,
        }
        with self._locating_errors():
            return transmission.uncalibrated(parts, self._inputs.tables["transmission",], reuse)

    @contextmanager
    def _locating_errors(self) -> Iterator[None]:
        """Give the model's errors the file, line and key that their parameter came from."""
        try:
            yield
        except CheckpointError:
            raise
        except InputError as error:
            key = error_location(error, self._inputs.tables, list(self._components.policies))
            raise self._origin.error(key, error) from None

    @contextmanager
    def _without_repeated_warning(self) -> Iterator[None]:
        """The scenario has said that nothing is seeded, with the line. The model need not."""
        if self._components.seeded:
            yield
            return
        from hhme.model.day_zero import NOTHING_SEEDED

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", NOTHING_SEEDED, HhmeWarning)
            yield

    def _try_start(self, model: "Model") -> None:
        table, given = self._inputs.tables["transmission",], self._components.projection
        model = transmission.calibrated(model, table, None, self._origin)
        with self._locating_errors():
            keys = given.keys() & {"prevalence", "immunity", "immunity_from"}
            model.under(self.policies).start(**{key: given[key] for key in keys})

    def _planned(self, model: "Model") -> "Projection":
        """The checked projection. Raises if it will not fit in memory."""
        from hhme.model.model import planned
        from hhme.model.request import Request

        given = self.projection
        with self._locating_errors():
            projection = planned(model, Request(**given))
        for name in given["start"] or ():
            with self._origin.at("start", "shares", name):
                projection.model.disease.members(name)
        return projection

    def __repr__(self) -> str:
        span = f"for {self.projection['days']:g} days" if self.has_run else "with data alone"
        return f"<Scenario {self.name!r}: {' '.join(self.disease.reported)} {span}>"
