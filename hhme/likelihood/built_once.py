"""Keeping what is built for a model's structure while a fit changes its rates."""

from collections.abc import Callable, Hashable
from dataclasses import fields
from typing import TYPE_CHECKING, Generic, TypeVar

from hhme.equations.parameters import Parameters

if TYPE_CHECKING:
    from hhme.model.model import Model

_MOST_KEPT = 6

Built = TypeVar("Built")


def parameters_of(model: "Model") -> Parameters:
    return Parameters(*(getattr(model, part.name) for part in fields(Parameters)))


class BuiltOnce(Generic[Built]):
    """Whatever is built for a structure of the model, kept for other values of its rates."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Built] = {}

    def get(self, parameters: Parameters, build: Callable[[], Built], *more: Hashable) -> Built:
        disease = parameters.disease
        names = (
            parameters.classes,
            disease.compartments,
            tuple(disease.stages.items()),
            disease.cases,
        )
        key = parameters.transitions, names, tuple(len(s.levels) for s in disease.statuses), more
        if (built := self._kept.get(key)) is None:
            built = build()
            self._kept = dict([*self._kept.items(), (key, built)][-_MOST_KEPT:])
        return built
