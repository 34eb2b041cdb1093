"""Datasets, tables, plots and reprs."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.text import Text

import hhme
from hhme.report.formatting import percent
from hhme.report.result import Span
from hhme.report.storage.csv_writer import write_csv
from hhme.report.views import canvas
from report.runs import CLASSES, read_csv


@pytest.fixture(autouse=True)
def no_windows():
    with canvas.for_files():
        yield


def texts(figure):
    figure.draw_without_rendering()
    return [text.get_text() for text in figure.findobj(Text)]


def test_dataset_is_labelled_and_is_a_copy(result):
    data = result.to_xarray()
    adults = data.prevalence.sel({"class": "adults", "compartment": "I"})
    np.testing.assert_array_equal(adults, result.prevalence("I", "adults"))
    everyone = data.incidence.weighted(data.class_share).mean("class")
    np.testing.assert_allclose(everyone, result.incidence(), rtol=1e-13)
    assert data.secondary_attack_ratio.sel(size=3) == result.secondary_attack_ratio()[3]
    assert data.peak.sel(compartment="I") == result.peak["I"]
    data.prevalence[:] = 0
    assert result.shares.any()


def test_series_has_each_value_once_and_people_add_up(result):
    frame = result.to_frame()
    assert not frame.duplicated(["day", "class", "quantity", "compartment"]).any()
    people = frame[frame.quantity == "prevalence"].groupby(["day", "class"]).value.sum()
    assert len(people) == 121 * 3
    np.testing.assert_allclose(people, 1, atol=1e-9)
    chosen = frame[(frame["class"] == "children") & (frame.quantity == "incidence")]
    np.testing.assert_array_equal(chosen.value, result.incidence("children"))


def test_household_tables_agree_with_each_other(result):
    outbreaks = result.to_frame("outbreak_sizes").query("size == 3 and infected > 0")
    ratio = np.average((outbreaks.infected - 1) / 2, weights=outbreaks.share)
    households = result.to_frame("households").set_index("size")
    assert households.secondary_attack_ratio[3] == pytest.approx(ratio)
    assert households.share.sum() == pytest.approx(1)
    assert np.isnan(households.secondary_attack_ratio[1])


def test_a_class_named_all_is_not_taken_for_everyone():
    population = hhme.Population(["all"], [[1]], [1])
    run = hhme.Model(population, hhme.sir(), beta_int=0, beta_ext=0.5).project(3, prevalence=0.1)
    assert set(run.to_frame()["class"]) == {"all", "all (2)"}
    assert "No infected household has housemates" in texts(run.plot("attack_ratio"))


def test_dates_reach_tables_datasets_and_axes(awkward):
    assert awkward.to_frame().date.iloc[31] == pd.Timestamp("2021-01-01")
    assert awkward.to_xarray().date.sel(day=31) == np.datetime64("2021-01-01")
    summary = awkward.to_frame("summary").set_index("quantity")
    assert summary.date["peak_day.R"] == pd.Timestamp("2021-01-10")
    figure = awkward.plot("incidence")
    [shaded] = figure.axes[0].patches
    assert dates.num2date(shaded.get_x()).date() == datetime.date(2020, 12, 11)
    assert shaded.get_width() == pytest.approx(15)
    assert {"Throughout: Transmission down 10% at home", "Transmission down 60% outside"} <= set(
        texts(figure)
    )
    assert any(text.endswith(" Dec") for text in texts(figure))


def test_plot_draws_each_class(result):
    figure = result.plot(compartments="I")
    for ax, of in zip(figure.axes, (None, "children", "adults"), strict=True):
        [line] = ax.lines
        np.testing.assert_array_equal(line.get_ydata(), result.prevalence("I", of))
        assert ax.get_ylim()[1] >= line.get_ydata().max()
    own = Figure().add_subplot()
    assert result.plot(of="adults", ax=own) is own.figure
    assert [text.get_text() for text in own.get_legend().get_texts()][:2] == [
        "Not yet infectious",
        "Infectious",
    ]


def test_names_are_drawn_as_they_are(awkward):
    assert {*CLASSES, "_E", "@I/$^$"} <= set(texts(awkward.plot()))
    assert set(CLASSES) <= set(texts(awkward.plot("cumulative_infections")))


def test_many_policies_share_a_legend_entry(result):
    spans = tuple(Span(f"week {n}", 5 * n, 5 * n + 4) for n in range(20))
    figure = replace(result, policies=spans).plot("incidence")
    assert len(figure.axes[0].patches) == 20
    assert "Other policies" in texts(figure)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.plot("incidense"), "did you mean 'incidence'"),
        (lambda r: r.plot(of="adult"), "did you mean 'adults'"),
        (lambda r: r.plot(compartments=["X"]), "unknown compartment"),
        (lambda r: r.plot("attack_ratio", of="adults"), "no class to choose"),
        (lambda r: r.to_frame("serie"), "did you mean 'series'"),
    ],
)
def test_wrong_choices_are_named(result, call, message):
    with pytest.raises(hhme.InputError, match=message):
        call(result)


def test_reprs_give_the_headline_and_escape_names(awkward):
    assert percent(awkward.households_infected) in repr(awkward)
    assert "2021-01-10" in repr(awkward)
    html = awkward._repr_html_()
    assert "<script>" not in html
    assert "&lt;script&gt;" in html


def test_per_cents_never_round_to_none_or_all():
    shares = [0, 1e-9, 0.05, 0.99949, 0.9999, 1, 2.5, -0.25]
    expected = ["0%", "<0.01 per million", "5.00%", "99.9%", ">99.9%", "100%", "250%", "-25.0%"]
    assert list(map(percent, shares)) == expected


@given(
    text=st.text("=+-@\t\r\n \"',;a1\0", max_size=6),
    number=st.floats(allow_nan=False, allow_infinity=False),
)
def test_csv_keeps_numbers_exact_and_text_inert(tmp_path_factory, text, number):
    path = tmp_path_factory.mktemp("csv") / "table.csv"
    write_csv({"=name": np.array([text], dtype=object), "value": np.array([number])}, path)
    [row] = read_csv(path)
    assert float(row["value"]) == number
    assert not row["'=name"].lstrip().startswith(tuple("=+-@"))
    assert row["'=name"].isprintable()
