"""What policies are told of a run, and what bubbles refuse before they are listed."""

from math import exp

import pytest

import hhme
from hhme_bubbles import SupportBubbles, TemporaryBubbles, sizing
from policies import small


class Reweighting(hhme.Policy):
    def change_population(self, population):
        shares = population.shares * population.sizes
        return hhme.Population(population.classes, population.compositions, shares)


class Watching(hhme.Policy):
    def period(self):
        return 1.5, 4.0

    def observables(self):
        return {"ill": lambda households: households.count("I")}

    def measures(self, result, record):
        return {"peak": record.peak["ill"], "integral": record.integral["ill"]}


def test_support_bubbles_are_measured_on_the_households_they_were_given():
    bubbles = SupportBubbles(uptake=0.25, eligible={"class": "adults", "at_most": 1}, max_size=3)

    def measured(*policies):
        return list(small.model().project(1, policies=policies).measures.values())

    # Seekers of two people are kept out by hosts of two.
    kept_out = 0.075 * 0.425 / 0.8
    assert measured(bubbles, Reweighting()) == pytest.approx([0.4 - 2 * kept_out, 2 * kept_out])
    assert sum(measured(Reweighting(), bubbles)) == pytest.approx(2 * 0.25 * 1.1 / 1.5)


def test_observables_are_summed_up_over_the_period_alone():
    model = small.model(beta_int=0, beta_ext=0)
    result = model.project(9, start=small.START, policies=[Watching()], times=[9], tolerance=1e-9)
    first, last = (0.15 * exp(-day / 4) for day in (1.5, 4))
    assert result.measures == pytest.approx({"peak": first, "integral": 4 * (first - last)})


def test_groups_that_cannot_fit_are_not_listed(monkeypatch):
    monkeypatch.setenv("HHME_MEMORY_GB", "1e-5")
    monkeypatch.setattr(sizing, "_QUICK_BLOCKS", 0)
    with pytest.raises(hhme.TooLargeError, match="with bubbles of 2 households"):
        TemporaryBubbles(start=1, days=1, households=2).grouped(small.model().space)
