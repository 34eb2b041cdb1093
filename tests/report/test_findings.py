"""The sentences that open a page: their rounding, and that they claim only what is so."""

import datetime
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import hhme
from hhme.report.formatting import percent
from hhme.report.views import canvas, comparison_findings, comparison_page, result_findings, spoken
from hhme.report.views.wording import Display
from report.runs import small_scenario

ALONE = hhme.Population(["people"], [[1]], [1])
TESTS = Path(__file__).parents[1]


@pytest.fixture(autouse=True)
def no_windows():
    with canvas.for_files():
        yield


@pytest.fixture(scope="module")
def model():
    return hhme.Model(ALONE, hhme.sir(infectious_days=5), beta_int=0).calibrate(r_star=2)


def said(result):
    if isinstance(result, hhme.Result):
        return " ".join(result_findings.findings(result, Display.of(result)))
    if isinstance(result, hhme.Comparison):
        return " ".join(comparison_findings.findings(result, comparison_page.display_of(result)))
    return " ".join(result._page({}).findings)


def final_size(r):
    return brentq(lambda z: z - 1 + np.exp(-r * z), 0.01, 1)


def test_numbers_are_said_as_people_say_them():
    counts = [0, 0.3, 7.4, 1249, 999_700, 43_512_338, 2.1e9]
    words = ["0", "under 1", "7", "1,200", "1 million", "44 million", "2.1 billion"]
    assert list(map(spoken.count, counts)) == words
    shares = [0, 9.46e-7, 0.0025, 0.434, 0.9991, 1]
    words = ["0%", "1 in 1.1 million", "0.25%", "43%", "over 99%", "100%"]
    assert list(map(spoken.share, shares)) == words
    assert percent(9.46e-7) == "0.95 per million"
    assert spoken.per_people(2.5e-4, "deaths") == "25 deaths per 100,000 people"


@given(st.floats(1e-30, 1e11))
def test_rounding_has_no_exponent_and_stays_close(value):
    for text in (percent(value), spoken.count(value), spoken.per_people(value)):
        assert not re.search(r"\de[+-]\d", text)
    if value > 1e-9:
        figure, _, word = spoken.number(value).partition(" ")
        size = {"": 1, "million": 1e6, "billion": 1e9}[word]
        assert float(figure.replace(",", "")) * size == pytest.approx(value, rel=0.05)


def test_a_finished_run_gives_the_final_size_and_its_peak(model):
    run = model.project(300, prevalence=1e-6, people=5e6, start_date="2021-01-01")
    peak = datetime.date(2021, 1, 1) + datetime.timedelta(int(run.incidence().argmax()))
    assert round(5 * final_size(2), 1) == 4.0
    text = said(run)
    assert "about 4 million infections among 5 million people" in text
    assert f"peak on {peak.day} {peak:%B %Y}" in text
    assert "no range of uncertainty" in text and "not final" not in text


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"days": 30}, "highest on the last day"),
        ({"days": 80}, "still spreading"),
        ({"days": 300, "times": [50, 100]}, "too far apart"),
        ({"days": 300, "policies": [hhme.Control(start=20, end=280, between=0.3)]}, "So far"),
    ],
)
def test_a_run_claims_no_peak_or_total_that_it_lacks(model, settings, words):
    text = said(model.project(prevalence=1e-6, **settings))
    assert words in text
    assert ("infections peak on" in text) == (words == "still spreading")
    assert ("not final" in text) == ("times" not in settings)


def test_rounding_error_is_no_epidemic():
    pairs = hhme.Population(["people"], [[1], [2], [3]], [3, 3, 2])
    model = hhme.Model(pairs, hhme.sepir(), beta_int=0.1, beta_ext=0.1)
    shut = [hhme.Control(start=0, within=0, between=0)]
    run = model.project(200, prevalence=1e-4, policies=shut, people=1e6)
    noisy = replace(
        run,
        infection_totals=run.infection_totals + 1e-20,
        infection_rates=run.infection_rates + 1e-12 * (run.days == 17)[:, None],
    )
    assert "no new infections" in said(noisy) and "peak" not in said(noisy)
    text = said(hhme.compare(noisy, model.project(200, prevalence=1e-4, people=1e6)))
    assert "times as many" not in text and "worst day" not in text
    assert "under 1 infection among" in said(model.project(9, prevalence=1e-20, people=1e6))


def test_deaths_that_outlast_an_epidemic_are_not_called_final(model):
    def run(delay):
        deaths = hhme.Outcome("deaths", "infections", probability=0.01, delay=delay)
        return model.project(200, prevalence=1e-4, outcomes=[deaths])

    assert "Deaths by the last day" in said(hhme.compare(*[run(150)] * 2))
    assert "Deaths: about" in said(hhme.compare(*[run(5)] * 2))


def test_beds_that_still_fill_have_not_peaked(model):
    beds = hhme.Outcome("beds", "infections", probability=0.1, stay=10)
    assert "has not yet peaked" in said(model.project(40, prevalence=1e-6, outcomes=[beds]))


def test_a_comparison_says_which_way_and_how_far(model):
    def run(factor, days=900, prevalence=1e-6):
        policies = [hhme.Control(start=0, between=factor)]
        return model.project(days, prevalence=prevalence, policies=policies, people=1e6)

    text = said(hhme.compare({"none": run(1), "less": run(0.75), "more": run(1.5), "same": run(1)}))
    fewer, more = final_size(2) - final_size(1.5), final_size(3) - final_size(2)
    assert f"about {round(1e6 * fewer, -4):,.0f} fewer (down 27%)" in text
    assert f"about {round(1e6 * more, -4):,.0f} more (up 18%)" in text
    assert "much as in the baseline" in text and "not final" not in text
    assert "not final" in said(hhme.compare(run(1, 60), run(0.75, 60)))
    with pytest.warns(hhme.HhmeWarning):
        assert "policies alone" in said(hhme.compare(run(1), run(0.75, prevalence=1e-3)))


def test_a_sweep_names_its_extremes_and_what_it_leaves_out():
    scenario = small_scenario(**{"controls.0.label": "Curfew", "controls.0.end": 400})
    with pytest.warns(hhme.HhmeWarning):
        text = said(hhme.sweep(scenario, {"controls.0.between": [1.0, -1.0, 0.4]}, workers=1))
    assert "The fewest are with “Curfew: factor outside” at 0.4." in text
    assert "The most are with “Curfew: factor outside” at 1." in text
    assert "no result: 1 of the 3 runs" in text
    assert "In 1 of 2 runs the epidemic outlasts the run" in text
    sweep = hhme.sweep(scenario, {"controls.0.start": [5, 40]}, workers=1)
    assert "“Curfew: start” at day 5" in said(sweep)


@pytest.mark.filterwarnings("ignore::hhme.HhmeWarning")
def test_ensembles_give_ranges_and_own_up_to_failed_draws(tmp_path):
    scenario = small_scenario(**{"population.people": 1e6, "run.days": 300, "controls.0.end": 300})

    def ensemble(name, factors):
        table = {"controls.0.between": factors}
        return hhme.ensemble(scenario, table=table, workers=1, out=tmp_path / name)

    base, other = ensemble("a", [1.0, 1.0, 1.0, 1.0]), ensemble("b", [0.5, 0.6, 1.2, -1.0])
    median = np.nanmedian(other.values("people.cumulative_infections"))
    text = said(other)
    assert f"the median of 3 draws is about {round(median, -4):,.0f} infections" in text
    assert "1 of the 4 draws" in text and "ends are rough" in text
    assert "the median of 3 draws" in (tmp_path / "b" / "report.html").read_text("utf-8")
    with pytest.raises(hhme.InputError, match="every draw failed"):
        ensemble("c", [-1.0, -2.0])
    assert "no figures" in (tmp_path / "c" / "report.html").read_text("utf-8")
    hhme.compare({"a": base, "b": replace(other, draws=base.draws)}).save(tmp_path / "paired")
    text = (tmp_path / "paired" / "report.html").read_text("utf-8")
    assert "It has fewer in 2 of 3 draws." in text and "1 failed" in text
    assert re.search(r"95% of draws: [\d,]+ more to [\d,]+ fewer", text)


def test_a_fit_that_did_not_converge_states_no_estimate():
    fit = replace(hhme.load(TESTS / "fit/stored/fit-1.nc"), converged=False)
    assert "did not converge" in said(fit) and "interval" not in said(fit)
    estimate = {"disease.latent_days": {"mode": 2.013, "low": 1.972, "high": 2.049}}
    sound = replace(fit, converged=True, parameters=estimate, draws=None)
    assert "Days until infectious: 2.01 (95% interval 1.97 to 2.05)" in said(sound)
    shifted = [
        t._replace(figures=t.figures | {"observed": t.figures["observed"] + 99}) for t in fit.tables
    ]
    assert "poorly" in said(replace(sound, tables=tuple(shifted)))


@pytest.mark.filterwarnings("ignore::hhme.HhmeWarning")
def test_a_paired_page_agrees_with_its_table_and_keeps_its_colours():
    base = hhme.ensemble(small_scenario(), table={"controls.0.between": [0.9, 1.0]}, workers=1)
    infections = {("cumulative_infections",): base.values("cumulative_infections") * (1 - 5e-5)}
    paired = hhme.compare({"a": base, "b": replace(base, quantities=base.quantities | infections)})
    assert paired.summary()["runs"]["b"]["cumulative_infections"]["chance"] == 0
    assert "It has fewer in 0 of 2 draws." in said(paired)
    both, averted = (paired.plot(averted=x).axes[0].lines for x in (False, True))
    assert averted[0].get_color() == both[1].get_color() != both[0].get_color()


def test_a_fit_page_names_its_data_and_uses_no_head_count_that_was_fitted():
    fit = hhme.fit("boarding-school", starts=1, profile=False, bands=0, workers=1)
    assert fit._page({}).answer[0].description.endswith("1: Infectious")
    assert re.search(r"infections come to 7\d0 ", said(fit))
    fitted = replace(fit, parameters={"population.people": {"mode": 2000.0}})
    assert re.search(r"infections per 100 people come to 9\d ", said(fitted))
