"""What an estimate takes into account. How near it comes is measured by the benchmark."""

import tracemalloc

import pytest

import hhme
import models


def _nearby(homes):
    return homes.count("I") > 0


@pytest.mark.parametrize(
    "settings", [{}, {"keep_distributions": True}, {"observe": {"nearby": _nearby}}]
)
def test_memory_is_near_what_a_run_allocates(settings):
    def model(heads):
        population = hhme.Population(["young", "old"], heads, [1] * len(heads))
        return hhme.Model(population, hhme.sepir(), models.CONTACTS, beta_int=0.01, beta_ext=0.02)

    model([[1, 1]]).project(1, prevalence=1e-3, **settings)
    large = model([[young, old] for young in range(1, 7) for old in range(1, 6)])
    said = large.estimate(20, **settings).memory
    tracemalloc.start()
    try:
        large.project(20, prevalence=1e-3, **settings)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 1 / 1.5 < said / peak < 1.5


def test_a_scenario_counts_the_distributions_that_it_keeps():
    plain = hhme.Scenario.load("uk")
    kept = plain.with_values({"run.keep_distributions": True})
    assert kept.estimate().memory - plain.estimate().memory >= 8 * 8007 * 91


def test_time_counts_cycles_stiffness_and_the_tolerance():
    plain = models.families(hhme.seir())
    seconds = plain.estimate(100).seconds
    assert models.families(models.waning()).estimate(100).seconds > seconds
    assert models.families(hhme.seir(latent_days=1e-5)).estimate(100).seconds > 5 * seconds
    assert plain.estimate(100, tolerance=1e-12).seconds > 2 * seconds
