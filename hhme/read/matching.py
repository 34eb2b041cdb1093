"""Bringing a contact matrix to a population's classes, by name, by position or by age."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hhme.describe.mixing import Mixing
from hhme.errors import InputError, warn
from hhme.read import class_mapping, words
from hhme.read.bands import DATE_HINT, band_starts, discontinuity, oldest_first
from hhme.read.class_mapping import AgeMap, Stage
from hhme.read.matrix import Matrix
from hhme.read.pyramid import Pyramid, usual_starts
from hhme.read.reciprocity import check_orientation

# The bare matrices of Prem et al. have 16 five-year bands.
PREM_BANDS = range(16, 17)


@dataclass
class Matcher:
    """`bands` are the ages of a matrix without labels, if the user gave them."""

    stages: list[Stage]
    pyramid: Pyramid | None
    bands: Sequence[int] | None
    has_aggregated: bool = False

    def match(self, matrix: Matrix) -> Mixing:
        """The matrix for the last stage, both as contacts at home and as contacts outside.

        The two differ where classes were split: at home each part inherits an entry whole.
        """
        starts = self._starts(matrix)
        ages = class_mapping.age_map(self.stages)
        by_age = starts is not None and ages is not None and self.pyramid is not None
        # Summing over ages is the better way to merge classes, where it can be done.
        for i in reversed(range(len(self.stages) - 1 if by_age else 0, len(self.stages))):
            stage = self.stages[i]
            order = self._order(matrix, stage, by_age)
            if order is not None:
                values = matrix.values[np.ix_(order, order)]
                check_orientation(matrix, values, stage.people)
                contacts = Mixing(values, values, stage.names)
                for later in self.stages[i + 1 :]:
                    contacts = later.follow(contacts)
                return contacts
        if starts is None or ages is None:
            raise InputError(f"{matrix.origin}: {self._mismatch(matrix, starts is not None)}")
        self.has_aggregated = True
        return self._aggregated(matrix, starts, ages)

    def _starts(self, matrix: Matrix) -> Sequence[int] | None:
        size = len(matrix.values)
        if matrix.labels is not None:
            return band_starts(matrix.labels)
        usual = self.bands is None or len(self.bands) == size
        return usual_starts(size, self.bands, PREM_BANDS) if usual else None

    def _order(self, matrix: Matrix, stage: Stage, by_age: bool) -> list[int] | None:
        if matrix.labels is not None:
            return words.arrangement(stage.names, matrix.labels)
        has_bands = self.bands is not None and len(self.bands) == len(matrix.values)
        if by_age or has_bands or len(matrix.values) != len(stage.names):
            return None
        if oldest_first(stage.names):
            cause = f"it has no labels, so its rows are taken as {', '.join(stage.names)}"
            advice = "oldest first. Name its rows with classes"
            warn(f"{matrix.origin}: {cause}, {advice}")
        return list(range(len(stage.names)))

    def _aggregated(self, matrix: Matrix, starts: Sequence[int], ages: AgeMap) -> Mixing:
        if fault := discontinuity(matrix.labels or ()):
            raise InputError(f"{matrix.origin}: {fault}")
        order = np.argsort(starts)
        values, starts = matrix.values[np.ix_(order, order)], sorted(starts)
        if starts[0] > ages.starts[0]:
            raise InputError(f"{matrix.origin}: it has no contacts below age {starts[0]}")
        # Each cell lies within one band of the matrix and one band of the classes.
        cells = sorted({*starts, *ages.starts})
        if self.pyramid is not None:
            people = self.pyramid.in_bands(cells)
        elif starts == ages.starts:
            people = ages.people
        else:
            raise InputError(
                f"{matrix.origin}: its {len(starts)} age bands are not the population's classes, "
                "so it needs a pyramid or a country to weigh them"
            )
        band = np.searchsorted(starts, cells, "right") - 1
        banded = np.bincount(band, people).astype(float)
        if self.pyramid is not None or self.stages[-1].people is not None:
            check_orientation(matrix, values, banded)
        # A band with nobody in the pyramid keeps its contacts, in its first cell.
        first = np.isin(cells, starts) * 1.0
        within = np.divide(people, banded[band], out=first, where=banded[band] > 0)
        contacts = values[np.ix_(band, band)] * within
        group = np.searchsorted(ages.starts, cells, "right") - 1
        spread = ages.spread[group] * (group >= 0)[:, None]
        members = spread * people[:, None]
        names = self.stages[-1].names
        for empty in np.flatnonzero(members.sum(axis=0) == 0)[:1]:
            raise InputError(f"the pyramid has nobody of the ages of class {names[empty]!r}")
        mean = (members / members.sum(axis=0)).T @ contacts
        return Mixing(mean @ (spread > 0), mean @ spread, names)

    def _mismatch(self, matrix: Matrix, has_ages: bool) -> str:
        names, size = self.stages[-1].names, len(matrix.values)
        classes = f"the population's classes are {', '.join(names)}"
        if has_ages:
            advice = "Give the youngest age of each class with ages, such as [0, 20]"
            return f"it is by age, and {classes}. {advice}"
        if matrix.labels is None:
            hint = ". If it is by age, give its bands" if size > len(names) + 2 else ""
            needed = f"{len(names)}×{len(names)}"
            return f"it is {size}×{size}, but {classes}, so it must be {needed}{hint}"
        hint = ""
        if sum(band_starts([name]) is not None for name in matrix.labels) > size / 2:
            hint = f". {DATE_HINT}"
        elif all(words.find(name, names) is not None for name in matrix.labels):
            hint = ". A class that was split from another can inherit its contacts: see inherit"
        elif names[0] == "class 1":
            hint = ". Name them with classes"
        return f"the contacts are for {', '.join(matrix.labels)}, but {classes}{hint}"
