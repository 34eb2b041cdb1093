"""A model and its policies, read from their descriptions into plain arrays."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

import hhme
from hhme_ibm.replicates import Floats


def by_class(value: Any, classes: Sequence[str], what: str) -> Floats:
    try:
        values = np.broadcast_to(np.asarray(value, np.float64), len(classes))
    except (TypeError, ValueError):
        raise hhme.InputError(
            f"{what} must be a number, or one for each of {', '.join(classes)}, not {value!r}"
        ) from None
    if not (np.isfinite(values) & (values >= 0)).all():
        raise hhme.InputError(f"{what} must be finite and not negative, not {value!r}")
    return values


class Description:
    """The disease as the policies leave it. Its moves are the flows, then the infections.

    `rate` is by class and move: per day for a flow, relative susceptibility for an infection.
    `home` and `outside` hold the betas and susceptibilities, and no control.
    """

    def __init__(self, model: hhme.Model, policies: Sequence[hhme.Policy]) -> None:
        if not isinstance(model, hhme.Model):
            raise hhme.InputError(f"model must be an hhme.Model, not {model!r}")
        if model.beta_int is None or model.beta_ext is None:
            raise hhme.InputError("the model needs beta_int and beta_ext: give them, or calibrate")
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
        susceptibility = by_class(disease.susceptibility, classes, "susceptibility")[:, None]
        self.home = model.beta_int * susceptibility * model.mixing.home
        self.outside = model.beta_ext * susceptibility * model.mixing.outside

    def among(self, names: Iterable[str]) -> np.ndarray:
        """For each compartment, whether it is one of `names`."""
        return np.isin(self.disease.compartments, list(names))

    def ever_infected(self) -> np.ndarray:
        """The compartments whose people count in an outbreak's size."""
        flows = len(self.disease.flows)
        entries = [infection.target for infection in self.disease.infections]

        def onward(reached: np.ndarray, allowed: np.ndarray) -> np.ndarray:
            for _ in self.disease.compartments:
                usable = reached[self.source[:flows]] & allowed
                reached[self.target[:flows][usable]] = True
            return reached

        susceptible, every = self.among(self.disease.susceptible), np.ones(flows, bool)
        still_infected = onward(self.among(entries), ~susceptible[self.target[:flows]])
        without_infection = onward(self.among(self.disease.susceptible[:1]), every)
        return still_infected | (onward(self.among(entries), every) & ~without_infection)
