"""Everything that can happen in a household, in the columns and channels of the kernels."""

import numpy as np

from hhme.plugin.validators import ModelDescription


class Moves:
    """The flows of people, then those of statuses, then the infections."""

    def __init__(self, description: ModelDescription) -> None:
        disease, classes = description.disease, len(description.classes)
        own, levels = len(disease.flows), description.levels
        of_statuses = [(each.name, flow) for each in disease.statuses for flow in each.flows]
        self.flows = [*disease.flows, *(flow for _, flow in of_statuses)]

        def with_statuses(by_move: np.ndarray, added: object) -> np.ndarray:
            added = np.asarray(added, by_move.dtype).reshape(*by_move.shape[:-1], -1)
            return np.concatenate([by_move[..., :own], added, by_move[..., own:]], axis=-1)

        column = {level: len(disease.compartments) + i for i, level in enumerate(levels)}
        self.source = with_statuses(
            description.source, [column[s, f.source] for s, f in of_statuses]
        )
        self.target = with_statuses(
            description.target, [column[s, f.target] for s, f in of_statuses]
        )
        first_class = np.outer(np.arange(classes) == 0, [flow.rate for _, flow in of_statuses])
        self.rate = with_statuses(description.rate * ~description.is_campaign, first_class)
        """By class and move. Campaigns have none, because their doses are given in rounds."""
        self.level_factors = np.array(
            [
                [factors.get(level, 1.0) for factors in (each.outward, each.inward, each.within)]
                for each in disease.statuses
                for level in each.levels
            ]
        ).reshape(-1, 3)
        self.functions = [
            *((f.scale, f"the scale of {f.label}") for f in self.flows if f.scale is not None),
            *((each.scale, "an outside scale") for each in disease.outside_scales),
        ]
        """The users' functions of a household's state, each with what errors call it."""

        names = list(disease.variants)
        driven = [names.index(each.variant) if each.variant else 0 for each in disease.infections]
        self.variant = np.array([0] * len(self.flows) + driven)
        self.is_infection = np.arange(len(self.source)) >= len(self.flows)
        driving = [description.among(each) for each in disease.variants.values()]
        driving = driving or [description.among(disease.compartments)]
        self.variants = len(driving)
        self.infectivity = np.vstack([description.infectivity * each for each in driving])
        """By channel and compartment."""
        flows = np.arange(len(description.source)) < own
        leading = [description.reachable(each, flows, backwards=True).any(0) for each in driving]
        nearest = (np.array(leading, int) + driving).argmax(axis=0)
        is_case = description.is_case.any(axis=0)
        self.case_of = np.append(np.where(is_case, nearest, -1), np.full(len(levels), -1))
        """By column, the variant whose cases are there, or -1."""
