"""The tables of controls, variants, vaccination and quarantine: their files, dates and errors."""

import datetime

import pytest
from numpy.testing import assert_allclose

import hhme
from scenario_texts import SMALL, small, write

MARK = "  # here"
CONTROL = "[[controls]]\n"
DOSES = '[[vaccination]]\nfrom = "S"\nto = "V"\n'
QUARANTINE = "[quarantine]\ndetection_rate = 0.2\ndays = 7\n"
PRESET = '[disease]\npreset = "seir"\n'
VACCINE = 'compartments = ["V"]\ninfection = { from = "V", to = "E", susceptibility = 0.2 }\n'
FILES = {
    "two.csv": "day,work,shops\n0,1,1\n5,0.5,0.7\n",
    "twice.csv": "day,factor\n0,1\n5,0.5\n0,0.9\n",
    "index.csv": "day,factor\n0,100\n5,55\n",
    "change.csv": "day,factor\n0,0\n5,-45\n",
    "dated.csv": "date,factor\n2020-03-01,0.5\n",
}


def error_of(folder, text):
    """The message, which must name the line that is marked."""
    for name, content in FILES.items():
        write(folder, content, name)
    with pytest.raises(hhme.InputError) as caught:
        hhme.Scenario.load(write(folder, text)).estimate()
    line = text[: text.index(MARK)].count("\n") + 1
    assert f"s.toml, line {line}: " in str(caught.value) and "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("before", "line", "words"),
    [
        (CONTROL, "between = [[1, 1, 1]]", "between: between is 1×3, but there are 2 classes"),
        (CONTROL, "between = [[1, 1], [1]]", "rows of equal length"),
        (CONTROL, "between = [[1, -1], [1, 1]]", "entry 1, entry 2: must be at least 0"),
        (CONTROL, "between = [0.5, 0.2]", "name them in among or involving"),
        (CONTROL, 'between = "half"', "must be a number"),
        (CONTROL, "between = true", "must be a number, not true"),
        (CONTROL, "between = { days = [1, 2] }", "needs both days and values"),
        (CONTROL, "between = { days = [1, 2], values = [1] }", "2 days and 1 values"),
        (CONTROL, "between = { days = [2, 1], values = [1, 1] }", "between.days: the days of"),
        (CONTROL, "within = { days = [2020-03-01], values = [1] }", "needs a start_date"),
        (CONTROL, "between = { days = [1], valeus = [1] }", "did you mean 'values'"),
        (CONTROL, 'between = { days = [1], values = [1], column = "a" }', "column needs a file"),
        (CONTROL, "between = { amplitude = 1.5, peak_day = 3 }", "amplitude: must be at most 1"),
        (CONTROL, "between = { amplitude = 0.5 }", "peak_day: this key is missing"),
        (CONTROL, "between = { amplitude = 0.5, peak_day = 1, days = [1] }", "unknown key 'days'"),
        (CONTROL, 'between = { file = "none.csv" }', "between.file: "),
        (CONTROL, 'between = { file = "two.csv" }', "Choose one with column"),
        (CONTROL, 'between = { file = "two.csv", column = "shop" }', "did you mean 'shops'"),
        (CONTROL, 'between = { file = "twice.csv" }', "line 4, column 1 (day): this day is also"),
        (CONTROL, 'between = { file = "index.csv" }', "is it a percentage?"),
        (CONTROL, 'between = { file = "change.csv" }', "line 3, column 2 (factor): -45 is not"),
        (CONTROL, 'between = { file = "dated.csv" }', "needs a start_date"),
        (CONTROL + "between = 0.5\n", 'setting = "school"', "the contacts have no settings"),
        (CONTROL + "within = 0.5\n", 'setting = "school"', "has no between"),
        (CONTROL + "between = 0.5\n", 'among = ["adult"]', "did you mean 'adults'"),
        (CONTROL + 'among = "adults"\n', 'involving = "children"', "acts on no contact"),
        (CONTROL + "between = 0.5\n", "involving = []", "an empty list"),
        (CONTROL + "[controls.trigger]\nabove = 0.1\n", 'on = "X"', "trigger.on: unknown"),
        (CONTROL + '[controls.trigger]\non = "I"\n', "above = 500", "not a number of people"),
        (CONTROL + '[controls.trigger]\non = "I"\nabove = 0.1\n', "below = 0.1", "chatter"),
        ("[imports]\nrate = 1e-6\n", 'variant = "new"', "unknown variant 'new'"),
        ('[[vaccination]]\ncoverage = 1\nto = "V"\n', 'from = "s"', "from: the compartment"),
        ('[[vaccination]]\ncoverage = 1\nfrom = "S"\n', 'to = "W"', "unknown compartment 'W'"),
        ('[[vaccination]]\ncoverage = 1\nfrom = "S"\n', 'to = "E"', "would infect them"),
        (DOSES, "coverage = 80", "coverage must be at most 1"),
        (DOSES, "coverage = [0.1, 0.2, 0.3]", "has 3 values, but there are 2 classes"),
        (DOSES + "whole_households = true\n", "coverage = [0.1, 0.2]", "differs by class"),
        (DOSES + "coverage = 1\n", "doses_per_day = 0.1", "needs a start"),
        (DOSES + "coverage = 1\nstart = 1\n", "doses_per_day = 5e4", "a share of everyone"),
        (DOSES + "coverage = 1\nstart = 1\n", "end = 9", "needs doses_per_day"),
        (DOSES + "coverage = 1\nstart = 5\ndoses_per_day = 0.1\n", "end = 4", "must come after"),
        (DOSES + "coverage = 1\n", 'order = ["old"]', "unknown class 'old'"),
        (DOSES + "coverage = 1\n", 'order = ["adults", "Adults"]', "appears twice"),
        (QUARANTINE, 'detected_in = ["X"]', "unknown compartment 'X'"),
        (QUARANTINE, 'detected_in = "S"', "no infection to detect"),
        (QUARANTINE + 'detected_in = "I"\n', "stages = 0", "must be at least 1"),
        (QUARANTINE + 'detected_in = "I"\n', "reduction = 70", "must be at most 1"),
    ],
)
def test_an_error_names_its_line_and_cause(tmp_path, before, line, words):
    text = SMALL.replace(PRESET, PRESET + VACCINE) + before + line + MARK
    assert words in error_of(tmp_path, text)


VARIANTS = """\
[disease]
compartments = ["S", "I", "J", "R"]
flows = [{ from = "I", to = "R", rate = 0.2 }, { from = "J", to = "R", rate = 0.2 }]
infectivity = { I = 1, J = 1 }
variants = { a = ["I"], b = ["J"] }
infection = [
  { from = "S", to = "I", variant = "a" },
  { from = "S", to = "J", variant = "b" },
]
"""


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('b = ["J"] }', 'b = ["K"] }', "unknown compartment 'K'"),
        ('b = ["J"] }', 'b = ["I", "J"] }', "I is listed under two variants"),
        ('b = ["J"] }', 'b = ["R"] }', "J is infectious, so it must be listed"),
        ('variant = "b" },', 'variant = "c" },', "unknown variant 'c'"),
        (', variant = "b" },', " },", "needs a variant: one of a, b"),
        ('"J", variant = "b" },', '"I", variant = "b" },', "two variants lead to I"),
    ],
)
def test_an_error_of_variants_names_its_line_and_cause(tmp_path, old, new, words):
    assert words in error_of(tmp_path, SMALL.replace(PRESET, VARIANTS.replace(old, new + MARK)))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("work = [[1, 2, 3], [1, 2, 3], [1, 2, 3]]", "3×3"),
        ("work = [[1, -2], [1, 2]]", "at least 0"),
        ('work = "none.csv"', "none.csv"),
        ("home = [[1, 2], [1, 2]]", "cannot be called 'home'"),
    ],
)
def test_an_error_of_a_setting_names_its_line_and_cause(tmp_path, line, words):
    mixing = "home = [[1, 1], [1, 1]]\n[mixing.outside]\nschool = [[1, 1], [1, 1]]\n"
    assert words in error_of(tmp_path, SMALL.replace('name = "uk"', mixing + line + MARK))


def test_files_and_dates_mean_what_the_library_is_told_in_days(tmp_path):
    write(tmp_path, "Date;Factor;Note\n21/03/2020;45%;shut\n06/03/2020;90,5%;calm\n", "m.csv")
    peak, begins = datetime.date(2020, 2, 20), datetime.date(2020, 3, 1)
    controls = [
        {"between": {"file": "m.csv", "date_format": "%d/%m/%Y", "interpolation": "linear"}},
        {"within": {"days": ["2020-03-11", 15], "values": [1.5, 0.7]}, "among": "adults"},
        {"between": {"amplitude": 0.3, "peak_day": peak, "period": 50}, "end": "2020-03-26"},
    ]
    scenario = small(tmp_path, run={"days": 30, "start_date": begins}, controls=controls)
    policies = [
        hhme.Control(between=hhme.Series([5, 20], [0.905, 0.45], "linear")),
        hhme.Control(within=hhme.Series([10, 15], [1.5, 0.7]), among="adults"),
        hhme.Control(between=hhme.Season(0.3, -10, 50), end=25),
    ]
    expected = scenario.model().project(30, prevalence=1e-3, policies=policies)
    assert_allclose(scenario.run().shares, expected.shares, 1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("schools-and-shielding", "controls.1.between", 1.0),
        ("mobility-and-seasons", "controls.0.between", 1.0),
        ("triggered", "controls.0.trigger.above", 1.0),
        ("variants", "disease.infectivity.I_new", 3.0),
        ("rollout", "vaccination.0.doses_per_day", 0.0),
        ("campaigns", "vaccination.1.coverage", 0.0),
        ("quarantine", "quarantine.detection_rate", 0.0),
    ],
)
def test_an_example_runs_and_its_feature_matters(name, key, value):
    example = hhme.Scenario.load(name)
    runs = example.run(), example.with_values({key: value}).run()
    assert runs[0].cumulative_infections()[-1] < runs[1].cumulative_infections()[-1] - 0.005
