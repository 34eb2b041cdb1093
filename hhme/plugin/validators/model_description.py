"""A model and its policies, read from their descriptions into plain arrays."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

import hhme
from hhme.describe import checks
from hhme.plugin.array_types import Floats


def by_class(value: Any, classes: Sequence[str], what: str) -> Floats:
    """Return one finite number of 0 or more for each class, or raise `InputError`.

    Parameters
    ----------
    value
        One number for all classes, or a list of one for each.
    classes
        The names of the classes.
    what
        The name of the argument, for the error's message.
    """
    try:
        values = np.broadcast_to(np.asarray(value, np.float64), len(classes))
    except (TypeError, ValueError):
        raise hhme.InputError(
            f"{what} must be a number, or one for each of {', '.join(classes)}, not {value!r}"
        ) from None
    if not (np.isfinite(values) & (values >= 0)).all():
        raise hhme.InputError(f"{what} must be finite and not negative, not {value!r}")
    return values


def _by_class(model: hhme.Model, policies: Sequence[hhme.Policy]) -> hhme.Model:
    """The model without `home_groups`, whose start says which class each case is of."""
    full = model.replace(mixing=model.mixing.with_home_groups(None))
    try:
        full.under(policies).estimate(1)
    except hhme.TooLargeError as error:
        raise hhme.TooLargeError(
            "the validators draw day 0 from the model without home_groups, which is too large "
            "here. Validate a version with smaller households or fewer classes"
        ) from error
    return full


class ModelDescription:
    """A model under its policies, as plain arrays that owe nothing to the ODE's tables.

    A *move* is a flow or an infection. Arrays by move list the flows first.

    Parameters
    ----------
    model
        A model that has both its transmission rates. With `home_groups`, the full model with the
        averaged contacts is described.
    policies
        The policies of the run.

    Attributes
    ----------
    classes, disease, controls
        The names of the classes, the disease as the policies leave it, and their controls.
    standing
        The model under the policies that act from before day 0.
    source, target
        The position of each move's compartments.
    rate
        By class and move: per day for a flow, the final coverage for a campaign, and the relative
        susceptibility for an infection.
    is_campaign, undated
        By move: whether it has a coverage, and whether it has no dates and so shapes the start.
    levels
        Each level of each household status, as a pair of names.
    susceptibility
        By class.
    infectivity, is_case
        By class and compartment. A case is infectious, or has flows by which to become so.
    home, outside
        By class at risk and class of the case: contacts times beta and susceptibility, per day,
        before any control.
    contacts
        The same, with a first axis for the place: the home, and then each setting outside.
    """

    def __init__(self, model: hhme.Model, policies: Sequence[hhme.Policy]) -> None:
        if not isinstance(model, hhme.Model):
            raise hhme.InputError(f"model must be an hhme.Model, not {model!r}")
        if model.beta_int is None or model.beta_ext is None:
            raise hhme.InputError("the model needs beta_int and beta_ext: give them, or calibrate")
        if model.mixing.home_groups:
            model = _by_class(model, policies)
        self.standing = model.under(policies)  # checks the policies; used for day 0 alone
        self.model, self.policies = model, tuple(policies)
        self.classes = classes = model.population.classes
        disease = model.disease
        for policy in policies:
            disease = policy.change_disease(disease, classes)
        self.disease = disease
        self.controls = [control for policy in policies for control in policy.controls()]

        names = disease.compartments
        moves: list[hhme.Flow | hhme.Infection] = [*disease.flows, *disease.infections]
        rates = [f.rate for f in disease.flows] + [i.susceptibility for i in disease.infections]
        self.source = np.array([names.index(move.source) for move in moves])
        self.target = np.array([names.index(move.target) for move in moves])
        self.rate = np.column_stack([by_class(rate, classes, "a rate") for rate in rates])
        self.infectivity = np.column_stack(
            [by_class(disease.infectivity.get(name, 0), classes, "infectivity") for name in names]
        )
        self.susceptibility = by_class(disease.susceptibility, classes, "susceptibility")
        assert model.beta_int is not None
        assert model.beta_ext is not None
        self.home = model.beta_int * self.susceptibility[:, None] * model.mixing.home
        self.outside = model.beta_ext * self.susceptibility[:, None] * model.mixing.outside
        settings = model.beta_ext * self.susceptibility[:, None] * model.mixing.by_setting
        self.contacts = np.concatenate([self.home[None], settings])
        self.undated = np.array(
            [
                f.start is f.end is None and isinstance(f.coverage, float | tuple | None)
                for f in disease.flows
            ]
            + [True] * len(disease.infections)
        )
        self.is_campaign = np.array([getattr(move, "coverage", None) is not None for move in moves])
        self.levels = [(each.name, level) for each in disease.statuses for level in each.levels]
        self._is_flow = np.arange(len(moves)) < len(disease.flows)
        self.is_case = self.cases()

    def among(self, names: Iterable[str]) -> np.ndarray:
        """For each compartment, whether it is among those named.

        Parameters
        ----------
        names
            The names of compartments.
        """
        return np.isin(self.disease.compartments, list(names))

    def factors(self, control: hhme.Control) -> list[tuple[Any, np.ndarray]]:
        """A control's `within` and `between`, each with a mask of the `contacts` that it scales.

        Parameters
        ----------
        control
            One of the model's `controls`.
        """
        reach = np.ones(self.contacts.shape, bool)
        if control.among is not None:
            chosen = self._of_classes(control.among)
            reach &= chosen[:, None] & chosen
        if control.involving is not None:
            chosen = self._of_classes(control.involving)
            reach &= chosen[:, None] | chosen
        at_home, outside = reach.copy(), reach
        at_home[1:] = outside[0] = False
        if control.setting is not None:
            settings = list(self.model.mixing.settings)
            named = [hhme.check.name(name, "setting", settings) for name in control.setting]
            outside[1:][~np.isin(settings, named)] = False
        for factor in (control.within, control.between):
            if isinstance(factor, tuple) and np.shape(factor) != self.home.shape:
                size = len(self.classes)
                raise hhme.InputError(f"{control.label}: a matrix must be {size}×{size}")
        return [(control.within, at_home), (control.between, outside)]

    def _of_classes(self, names: Iterable[str]) -> np.ndarray:
        return np.isin(self.classes, [checks.class_name(name, self.classes) for name in names])

    def cases(self, acting: np.ndarray | bool = True) -> np.ndarray:
        """By class and compartment, whether people there are infectious or may become so.

        A stage in which only other classes infect is part of a case too, if this class leaves it.

        Parameters
        ----------
        acting
            By move, whether it counts.
        """
        flows = self._is_flow & acting & ~self.among(self.disease.susceptible)[self.source]
        left = ((self.rate > 0) & flows) @ np.eye(self.infectivity.shape[1], dtype=bool)[
            self.source
        ]
        stages = (self.infectivity > 0) | (left & self.among(self.disease.infectious))
        return self.reachable(stages, flows, backwards=True)

    def reported_cases(self) -> list[str]:
        """The compartments of results whose people are cases, in some class."""
        return [
            name
            for name, members in self.disease.reported.items()
            if self.is_case[:, self.among(members)].any()
        ]

    def reachable(
        self, seeds: np.ndarray, moves: np.ndarray | bool = True, backwards: bool = False
    ) -> np.ndarray:
        """By class and compartment, where moves with a rate above zero lead.

        Parameters
        ----------
        seeds
            Whether a path may start there, by compartment or by class and compartment.
        moves
            Whether a path may use it, by move.
        backwards
            Find the compartments that lead to the seeds instead.
        """
        reached = np.broadcast_to(seeds, self.infectivity.shape).copy()
        source, target = (self.target, self.source) if backwards else (self.source, self.target)
        for _ in self.disease.compartments:
            kind, move = np.nonzero(reached[:, source] & (self.rate > 0) & moves)
            reached[kind, target[move]] = True
        return reached

    def ever_infected(self, acting: np.ndarray | bool = True) -> np.ndarray:
        """By class and compartment, whether people there count in an outbreak's size.

        Parameters
        ----------
        acting
            By move, whether its dates let it act at some time in the run.
        """
        disease, flows = self.disease, self._is_flow & acting
        entries = self.among(infection.target for infection in disease.infections)
        before_waning = flows & ~self.among(disease.susceptible)[self.target]
        without_infection = self.reachable(self.among(disease.susceptible[:1]), flows)
        after_infection = self.reachable(entries, flows) & ~without_infection
        return self.reachable(entries, before_waning) | after_infection
