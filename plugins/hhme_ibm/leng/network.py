"""One sampled network of people, and the epidemics on it."""

import math
from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

import hhme
from hhme.plugin import Floats, Ints, map_in_threads
from hhme.plugin.sampling import allocate_households, draw_households
from hhme_ibm.leng import kernels
from hhme_ibm.leng.ages import Ages
from hhme_ibm.leng.kernels import People
from hhme_ibm.leng.parameters import Parameters, Sampling

T = TypeVar("T")

MAX_CLOSE_CONTACTS = 200_000_000
MAX_COMMUNITY_CONTACTS = 1_000
# A pilot of this many cases finds the number of first cases to about 1%.
PILOT_CASES = 30_000


class Stream(IntEnum):
    """Random streams. Scenarios share them, so none depends on which others are run."""

    HOUSEHOLDS = 0
    HOME = 1
    BUBBLES = 2
    EPIDEMICS = 3
    CALIBRATION = 4


class Totals(NamedTuple):
    """What `kernels.run_epidemics` returns."""

    new: Floats
    corrected: Floats
    times_ill: Ints


class Network:
    """Households, their people, and who would infect whom at home."""

    def __init__(
        self,
        population: hhme.Population,
        parameters: Parameters,
        household_rate: float,
        sampling: Sampling,
        number: int,
    ) -> None:
        self.parameters, self.household_rate = parameters, household_rate
        self._seed, self._number = sampling.seed, number
        self.kinds = _households(population, sampling.households, self.rng(Stream.HOUSEHOLDS))
        self.sizes = population.sizes[self.kinds]
        _refuse_excess(int((self.sizes**2).sum()) // 2)
        self.starts = np.concatenate([[0], self.sizes.cumsum()])
        self.people = int(self.starts[-1])
        heads = population.compositions[self.kinds]
        homes, present = np.nonzero(heads)
        classes = np.repeat(present, heads[homes, present])
        ages = Ages(population.classes, parameters.ages)
        self.susceptibility, self.transmissibility, self.fatality = (
            ages.values(getattr(parameters, name), name)[classes]
            for name in ("susceptibility", "transmissibility", "fatality")
        )

        mixing = np.ones(self.people)
        if parameters.mean_field == "household":
            mixing /= np.repeat(self.sizes, self.sizes)
        exposure = self.susceptibility * mixing
        if not exposure.any():
            raise hhme.InputError("susceptibility is 0 for everyone, so nobody can be infected")
        self._draws = kernels.alias_table(exposure)
        self._outside = self.transmissibility * mixing * (exposure.sum() / mixing.sum())

        alone = np.repeat(np.arange(len(self.sizes)), 2).reshape(-1, 2)
        rates = household_rate * home_weights(self.sizes, parameters)
        room = int((self.sizes * (self.sizes - 1)).sum()) // 2
        self.home_links = _directed(*self._draw(alone, rates, room, self.rng(Stream.HOME)))

    def rng(self, stream: Stream) -> np.random.Generator:
        return np.random.default_rng(
            np.random.SeedSequence(self._seed, spawn_key=(self._number, int(stream)))
        )

    def bubble_links(self, pairs: Ints, contacts: str, rng: np.random.Generator) -> People:
        """Rows of (infector, infected) between paired households, rewired unless "clustered"."""
        sizes = self.sizes[pairs]
        frequency = self.parameters.close_contact == "frequency"
        weights = (1 / sizes).sum(axis=1) if frequency else np.full(len(pairs), 2.0)
        rates = self.parameters.bubble_scale * self.household_rate * weights
        one_way, two_way = self._draw(pairs, rates, int(sizes.prod(axis=1).sum()), rng)
        if contacts == "varying":
            one_way, two_way = _directed(one_way, two_way), two_way[:0]
        if contacts != "clustered":
            # Shuffling the ends keeps how many each person infects and is infected by.
            one_way[:, 1] = rng.permutation(one_way[:, 1])
            two_way = rng.permutation(two_way.ravel()).reshape(-1, 2)
        return _directed(one_way, two_way)

    def spread(
        self,
        links: People,
        community_rate: float,
        epidemics: int,
        generations: int,
        rng: np.random.Generator,
    ) -> Totals:
        """Epidemics that start with as many cases as reach the prevalence by `r_generation`."""
        offsets, targets = kernels.by_infector(links, self.people)
        outside = community_rate * self._outside
        if outside.max() > MAX_COMMUNITY_CONTACTS:
            raise hhme.InputError(
                f"a community rate of {community_rate:g} gives a case {outside.max():,.0f} "
                f"infectious contacts; the limit is {MAX_COMMUNITY_CONTACTS:,}"
            )
        world = (offsets, targets, *self._draws, outside)
        window, by = self.parameters.death_generations, self.parameters.r_generation
        wanted = self.parameters.prevalence * self.people
        pilots = math.ceil(PILOT_CASES / max(wanted, 1))
        seeds = max(wanted / by, 1.0)
        # The last correction assumes proportion, which holds less well as prevalence rises.
        near = min(0.1, 0.005 / self.parameters.prevalence)
        for _ in range(100):
            reached = (
                kernels.run_epidemics(*world, seeds, pilots, by, window, rng)[0].sum() / pilots
            )
            if seeds == 1 and reached > 1.05 * wanted:
                raise hhme.InputError(
                    f"one first case leads to {reached / self.people:.2%} infected by generation "
                    f"{by}, above the prevalence of {self.parameters.prevalence:.2%}: simulate "
                    "more households, or lower transmission"
                )
            seeds = max(seeds * wanted / reached, 1.0)
            if abs(reached / wanted - 1) < near:
                return Totals(
                    *kernels.run_epidemics(*world, seeds, epidemics, generations, window, rng)
                )
            if seeds > 10 * self.people:
                break
        raise hhme.InputError(
            f"no number of first cases infects {self.parameters.prevalence:.2%} by generation {by}"
        )

    def _draw(
        self, pairs: Ints, rates: Floats, room: int, rng: np.random.Generator
    ) -> tuple[People, People]:
        _refuse_excess(room)
        return kernels.draw_links(
            pairs, rates, self.starts, self.susceptibility, self.transmissibility, room, rng
        )


def home_weights(sizes: NDArray[np.integer], parameters: Parameters) -> Floats:
    """The rate between two housemates, per unit of household rate, counting both directions."""
    if parameters.close_contact == "density":
        return np.full(len(sizes), 2.0)
    return 2 / np.maximum(sizes - 1, 1)


def each_network(job: Callable[[int], T], sampling: Sampling) -> Iterator[T]:
    """`job(number)` for every network, in order, on a pool of threads."""
    return map_in_threads(job, range(sampling.networks), sampling.workers)


def _households(population: hhme.Population, count: int, rng: np.random.Generator) -> Ints:
    """A table that lists just `count` households is used as it is; any other is sampled."""
    exact = population.shares * count
    if np.allclose(exact, exact.round(), rtol=0, atol=1e-6):
        return allocate_households(population, count)
    return draw_households(population, count, rng)


def _directed(one_way: People, two_way: People) -> People:
    return np.concatenate([one_way, two_way, two_way[:, ::-1]])


def _refuse_excess(contacts: int) -> None:
    if contacts > MAX_CLOSE_CONTACTS:
        raise hhme.TooLargeError(
            f"the network has {contacts:,} close contacts; the limit is {MAX_CLOSE_CONTACTS:,}. "
            "Simulate fewer households"
        )
