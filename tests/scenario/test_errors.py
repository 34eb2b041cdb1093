"""Each fault names the file, the line, the key and the cause."""

import contextlib
import datetime
import tomllib

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import hhme
from hhme.scenario.lines import key_lines
from scenario_texts import SMALL, plugin, small, write

END = "days = 30"
PRESET = 'preset = "seir"'
FLOWS = PRESET + '\nflows = [\n{ from = "R", to = "S", rate = 1 },\n%s,\n]'
BUBBLE = "\n[[bubbles]]\nstart = %d\ndays = 2\nhouseholds = 2"

FAULTS = [
    ("format = 1", "", "s.toml: the line `format = 1` is missing"),
    ("format = 1", "format = 2\nnew = 1", "line 1: format: this scenario has format 2"),
    ("format = 1", "format = true", "line 1: format: must be 1, not true"),
    ("[run]\n" + END, "", "s.toml: [run]: this table is missing"),
    ("[run]", "[runn]", "line 20: [runn]: unknown table 'runn'; did you mean 'run'?"),
    (END, "dais = 30", "line 21: [run] dais: unknown key 'dais'; did you mean 'days'?"),
    (END, END + "\nprevalence = 1", "It is a key of [start]"),
    (END, "", "line 20: [run] days: this key is missing"),
    (END, "days = -1", "line 21: [run] days: must be above 0, not -1"),
    (END, "days = 1e9", "line 21: [run] days: must be at most 100000"),
    (END, "days = nan", "line 21: [run] days: must be a finite number, not nan"),
    (END, 'days = "30"', "line 21: [run] days: must be a number, not the text '30'"),
    (END, "days = true", "line 21: [run] days: must be a number, not true"),
    (END, "days = [30]", "days: must be a number or a date such as 2020-12-25, not [30]"),
    (END, "days = 2020-01-01", "line 21: [run] days: the date 2020-01-01 needs a start_date"),
    (END, "days = 1,5", "line 21, column 9: this is not valid TOML"),
    (END, END + "\nstart_date = 0", "line 22: [run] start_date: must be a date"),
    (END, END + "\ntimes = [1,\n1]", "line 23: [run] times, entry 2: must increase"),
    (END, END + '\nobserve = ["x"]', "line 22: [run] observe: unknown observable 'x'"),
    (END, END + "\n[controls]", "line 22: [controls]: this table may repeat"),
    (END, END + "\n[[controls]]\n[[controls]]\nbetween = -1", "24: [[controls]] entry 2, between"),
    (END, END + "\n[[controls]]\nstart = 5\nend = 4", "22: [[controls]] entry 1: control: end"),
    (END, END + "\n[[controls]]\nend = 2020-01-01", "22: [[controls]] entry 1: the date"),
    (END, END + "\n[imports]\nrate = [0, 0, 0]", "line 22: [imports]: imports has 3 values"),
    (END, END + '\n[imports]\nfile = "no.csv"', "line 23: [imports] file: "),
    (END, END + BUBBLE % 5 + BUBBLE % 6 + BUBBLE % 20, "line 26: [[bubbles]] entry 2: "),
    (END, END + '\n[sweep]\n"run.dais" = [1]', "23: [sweep] \"run.dais\": unknown key 'dais'"),
    (END, END + '\n[sweep]\n"run.days" = 1', "must be a list of one or more values"),
    (END, END + '\n[sweep]\n"controls.0.end" = [1]', "the scenario has no controls"),
    ("max_size = 3", "max_sise = 3", "line 5: [population] max_sise: unknown key"),
    ('"england-wales-2011"', '"wales"', "line 4: [population] name: unknown population"),
    ('name = "uk"', "home = [[1, 1], [1, -1]]", "line 8: [mixing] home, entry 2, entry 2: must"),
    (PRESET, 'preset = "seirr"', "line 11: [disease] preset: unknown preset 'seirr'; did you"),
    (PRESET, "", "line 10: [disease]: needs a preset, or else compartments"),
    (PRESET, PRESET + "\nlatent_day = 1", "12: [disease] latent_day: unknown key 'latent_day'; d"),
    (PRESET, PRESET + "\nlatent_days = 1\ninfectious_days = 0", "13: [disease] infectious_days"),
    (PRESET, PRESET + "\nlatent_days = [1, 2, 3]", "12: [disease] latent_days: it has 3 values"),
    (PRESET, PRESET + "\ninfectivity = { J = 1 }", "12: [disease] infectivity.J: unknown comp"),
    (PRESET, PRESET + "\nsusceptibility = [1, -1]", "susceptibility, entry 2: must be at least"),
    (PRESET, PRESET + "\nstages = { S = 2 }", "12: [disease] stages.S: S cannot have stages"),
    (PRESET, FLOWS % '{ from = "I", to = "X", rate = 1 }', "14: [disease] flows, entry 2, to: unk"),
    (PRESET, FLOWS % '{ from = "I", to = "S" }', "entry 2: needs exactly one of rate and mean"),
    (PRESET, FLOWS % '{ form = "I", to = "S", rate = 1 }', "did you mean 'from'?"),
    (PRESET, FLOWS % '{ from = "R", to = "S", rate = 1 }', "flow R → S is given twice"),
    ("0.274]", "1.2]", "line 14: [transmission] sitp, entry 2: must be below 1, not 1.2"),
    ("[0.345, 0.274]", "{ 9 = 0.1 }", "line 14: [transmission] sitp: sitp is given for sizes"),
    ("= 5.0", "= 5.0\nr_star = 2", "13: [transmission]: needs exactly one of doubling_time"),
    ("= 5.0", "= -0.1", "line 15: [transmission] doubling_time: a growth rate of"),
    ("= 5.0", '= 5.0\ndenominator = "all"', "denominator: must be 'others' or 'class'"),
    ("= 1e-3", "= 1e-3\nimmunity = 0.9", "line 19: [start] immunity: immunity 0.9 is too high"),
    ("= 1e-3", "= 0.9", "line 18: [start] prevalence: prevalence 0.9 is too high"),
    ("prevalence = 1e-3", "shares = { X = 0.1 }", "line 18: [start] shares.X: unknown comp"),
    ("prevalence = 1e-3", "shares = { E = 0.1, S = 0.1 }", "line 18: [start] shares: "),
]


@pytest.mark.parametrize(("old", "new", "message"), FAULTS)
def test_a_fault_is_placed(tmp_path, old, new, message):
    assert old in SMALL
    file = write(tmp_path, SMALL.replace(old, new))
    with pytest.raises(hhme.InputError) as caught:
        hhme.Scenario.load(file).run()
    assert str(caught.value).startswith(str(file))
    assert message in str(caught.value).split("\n")[0]


def test_all_faults_come_at_once_but_a_misspelling_only_once(tmp_path):
    text = SMALL.replace("1e-3", "-1").replace("days", "dais")
    with pytest.raises(hhme.InputError) as caught:
        hhme.Scenario.load(write(tmp_path, text))
    assert len(str(caught.value).split("\n")) == 2


def test_too_large_keeps_its_type_and_names_what_made_it_so(monkeypatch):
    monkeypatch.setenv("HHME_MEMORY_GB", "0.1")
    with pytest.raises(hhme.TooLargeError, match=r"\[population\]: .* states"):
        small(disease={"preset": "seir", "stages": {"E": 100, "I": 20}}).estimate()
    periods = [{"start": day, "days": 1, "households": n} for day, n in ((1, 2), (3, 6), (5, 2))]
    with pytest.raises(hhme.TooLargeError, match=r"\[\[bubbles\]\] entry 2"):
        small(bubbles=periods).run()


@pytest.mark.parametrize(
    ("name", "message"),
    [("ukk", "did you mean 'uk'"), ("no.toml", "no such file"), (".", "has no scenario.toml")],
)
def test_an_absent_scenario(tmp_path, monkeypatch, name, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(hhme.InputError, match=message):
        hhme.Scenario.load(name)


def test_lines_are_found_past_strings_and_comments():
    text = (
        'a = """\n[b]\nc = 1 \\""" """  # [x]\n'
        "[[t]]\n[[t]]\n"
        "\"d.e\" . f = ['#', 1979-05-27 07:32:00,  # ]\n  {g = [\n2]},\n]\n"
        "[t.u]\nv = 1"
    )
    assert set(tomllib.loads(text)) == {"a", "t"}
    lines = key_lines(text)
    assert ("b",) not in lines
    assert [lines["t", 0], lines["t", 1], lines["t", 1, "u", "v"]] == [4, 5, 11]
    assert [lines["t", 1, "d.e", "f", 1], lines["t", 1, "d.e", "f", 2, "g", 0]] == [6, 8]


VALUES = st.recursive(
    st.one_of(
        st.booleans(),
        st.integers(-2, 40),
        st.floats(),
        st.text(max_size=4),
        st.sampled_from(["S", "E", "I", 10**400, datetime.time(1), datetime.date(2020, 1, 1)]),
    ),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["from", "to", "rate", "E", "2"]) | st.text(), inner)
    ),
    max_leaves=4,
)


@given(st.dictionaries(st.text(), VALUES, max_size=4))
def test_every_key_of_any_toml_has_a_line(document):
    lines = key_lines(tomli_w.dumps(document, multiline_strings=True))
    assert {key[0] for key in lines} == set(document)


KEYS = """name start controls sweep imports.rate imports.file population.max_size mixing.home
disease disease.preset disease.latent_days disease.flows disease.infection disease.stages
disease.compartments disease.infectivity disease.away disease.recovered transmission.sitp
transmission.r_star start.immunity start.shares run.days run.times run.start_date run.observe"""


@pytest.mark.filterwarnings("ignore::hhme.HhmeWarning")
@settings(max_examples=200)
@given(st.sampled_from(KEYS.split()), VALUES)
def test_any_value_is_used_or_refused_plainly(key, value):
    scenario = small()
    with contextlib.suppress(hhme.InputError):
        assert scenario.with_values({key: value}).estimate().states > 0


class Choosy(hhme.Settings):
    share: float = 0.5
    late: bool = False


@pytest.mark.parametrize("late", ["false", "true"])
@pytest.mark.parametrize(
    ("refuse", "place", "parameter"),
    [
        (lambda: hhme.check.number(2, "share", 0, 1), "line 24: [choosy] share: ", ("share",)),
        (lambda: fail("too much", parameter=["share"]), "line 24: [choosy] share: ", ("share",)),
        (lambda: fail("share and share alike"), "line 22: [choosy]: ", ()),
        (lambda: fail("days are short", parameter=["days"]), "line 22: [choosy]: ", ()),
    ],
)
def test_the_place_comes_from_the_parameter_and_not_the_words(
    tmp_path, late, refuse, place, parameter
):
    class Late(hhme.Policy):
        def measures(self, result, record):
            refuse()

    table = hhme.Table(Choosy, lambda settings: Late() if settings.late else refuse())
    file = write(tmp_path, f"{SMALL}[choosy]\nlate = {late}\nshare = 2")
    with plugin(tables={"choosy": table}), pytest.raises(hhme.InputError) as caught:
        hhme.Scenario.load(file).run()
    assert place in str(caught.value)
    assert caught.value.parameter == ("choosy", *parameter)


def fail(message, **details):
    raise hhme.InputError(message, **details)
