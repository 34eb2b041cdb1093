import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import hhme
from hhme import read_mixing

CLASSES = ["children", "adults"]
TOWN = hhme.Population(CLASSES, [[0, 2], [1, 1], [1, 3]], [1, 1, 1])
# Reciprocal, as there are three adults to a child.
CONTACTS = np.array([[4.5, 3.75], [1.25, 6.5]])
FRAME = pd.DataFrame(CONTACTS, CLASSES, CLASSES)
ONES = np.ones((2, 2))

STARTS = list(range(0, 80, 5))
BANDS = [f"{age}-{age + 4}" for age in STARTS[:-1]] + ["75+"]
PEOPLE = np.linspace(900, 100, 21)
PYRAMID = pd.DataFrame({"age": [f"{a}-{a + 4}" for a in range(0, 100, 5)] + ["100+"], "n": PEOPLE})
BY_BAND = np.append(PEOPLE[:15], PEOPLE[15:].sum())
_meetings = np.random.default_rng(1).uniform(100, 500, (16, 16))
FINE = (_meetings + _meetings.T) / BY_BAND[:, None]


def by_single_years(matrix, starts):
    """Aggregation by brute force, from the meetings between every two years of age."""
    people = np.repeat(PEOPLE / 5, 5)
    band = [min(age // 5, 15) for age in range(105)]
    group = [sum(age >= start for start in starts) - 1 for age in range(105)]
    meetings = np.zeros((len(starts), len(starts)))
    for a in range(105):
        for b in range(105):
            met = matrix[band[a], band[b]] * people[b] / BY_BAND[band[b]]
            meetings[group[a], group[b]] += people[a] * met
    return meetings / np.bincount(group, people)[:, None]


@pytest.mark.parametrize(
    "source",
    [
        "4.5,3.75\n1.25,6.5\n",
        "4,5;3,75\n1,25;6,5\n",
        "Contacts\n\n4.5 3.75\n1.25 6.5\n",
        "Daily contacts, 2017\n,children,adults\n"
        "children,4.5,3.75\nadults,1.25,6.5\nSource: a survey\n",
        "children,adults\n4.5,3.75\n1.25,6.5\n",
        "adults,children\n6.5,1.25\n3.75,4.5\n",
        "adults,6.5,1.25\nchildren,3.75,4.5\n",
        ",ADULTS,Children\nchildren,3.75,4.5\nadults ,6.5,1.25\n",
        "adults,children,\n3.75,4.5,children\n6.5,1.25,adults\n",
        "who,children,adults,Total\nchildren,4.5,3.75,8.25\nadults,1.25,6.5,7.75\nTotal,5,10,16\n",
        "children,adults,note\n4.5,3.75,ok\n1.25,6.5,ok\n",
        '"adults" "children"\n"adults" 6.5 1.25\n"children" 3.75 4.5\n',
        '"","V1","V2"\n"1",4.5,3.75\n"2",1.25,6.5\n',
        ",0,1\n0,4.5,3.75\n1,1.25,6.5\n",
        "0,1\n4.5,3.75\n1.25,6.5\n",
        "from,to,contacts\nadults,adults,6.5\nadults,children,1.25\n"
        "children,adults,3.75\nChildren,children,4.5\n",
        "contacts,to,from\n6.5,adults,adults\n3.75,adults,children\n"
        "1.25,children,adults\n4.5,children,children\n",
        "2,2,6.5\n2,1,1.25\n1,2,3.75\n1,1,4.5\n",
        CONTACTS,
        CONTACTS.tolist(),
        FRAME,
        FRAME.iloc[::-1],
        FRAME.stack().reset_index(name="contacts"),
        FRAME.stack(),
    ],
)
def test_forms_of_a_matrix(save, source):
    source = save(source) if isinstance(source, str) else source
    assert read_mixing(source, source, population=TOWN) == hhme.Mixing(CONTACTS, CONTACTS, CLASSES)


def test_without_a_population_labels_are_kept():
    assert read_mixing(FRAME, FRAME.iloc[::-1, ::-1]) == hhme.Mixing(CONTACTS, CONTACTS, CLASSES)
    assert read_mixing(ONES, CONTACTS) == hhme.Mixing(ONES, CONTACTS)


def test_classes_labels_a_bare_matrix():
    found = read_mixing(ONES, CONTACTS[::-1, ::-1], population=TOWN, classes=CLASSES[::-1])
    assert_allclose(found.outside, CONTACTS)


def test_a_bare_matrix_for_classes_in_reverse_is_doubted():
    reverse = hhme.Population(CLASSES[::-1], TOWN.compositions[:, ::-1], TOWN.shares)
    with pytest.warns(hhme.HhmeWarning, match="taken as adults, children"):
        read_mixing(ONES, ONES, population=reverse)


def test_one_long_table_for_all_settings():
    parts = {("KEN", "home"): FRAME, ("KEN", "all"): 3 * FRAME, ("PER", "home"): 9 * FRAME}
    table = pd.concat({key: part.stack() for key, part in parts.items()})
    table = table.rename_axis(["iso3c", "setting", "from", "to"]).reset_index(name="contacts")
    with pytest.warns(hhme.HhmeWarning, match="pyramid was given"):
        found = read_mixing(table, all=table, country="KEN", population=TOWN, pyramid=PYRAMID)
    assert_allclose([found.home, found.outside], [CONTACTS, 2 * CONTACTS])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3\n4,5,6\n", "2 rows and 3 columns"),
        ("1,2,3\n4,5,6\n7,8,9\n", "3×3, but .* must be 2×2"),
        ("1,NaN\n3,4\n", "line 1, column 2"),
        ("1;1,234\n3;4\n", "Say which"),
        (",children,adults\nkids,1,2\nadults,3,4\n", "same labels"),
        ("kids,adults\n1,2\n3,4\n", "contacts are for kids, adults"),
        ("0-19,20+\n1,2\n3,4\n", "youngest age of each class"),
        ("0-4,05-Sep,10+\n1,2,3\n4,5,6\n7,8,9\n", "dates"),
        ("from,to,n\na,a,1\na,b,1\nb,b,1\n", "no row from 'b' to 'a'"),
        ("from,to,n\na,a,1\na,a,2\n", "line 3: a second row"),
    ],
)
def test_refusals(save, text, cause):
    with pytest.raises(hhme.InputError, match=r"home: .*data\.csv.*" + cause):
        read_mixing(save(text), ONES, population=TOWN)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"home": ONES}, "one of outside and all"),
        ({"home": ONES, "outside": ONES, "all": ONES}, "not both"),
        ({"home": CONTACTS, "all": ONES}, "swapped"),
        ({"home": [[0, 1, 2], [1, 1, 1]], "outside": ONES}, "must be square"),
        ({"home": ONES, "outside": ONES, "orientation": "column"}, "did you mean 'columns'"),
        ({"home": ONES, "outside": ONES, "reciprocal": True}, "needs the population"),
        ({"home": FINE, "outside": FINE, "ages": [20]}, "needs a pyramid"),
        ({"home": FINE, "outside": FINE, "ages": [20, 65], "population": TOWN}, "has 2"),
        ({"home": FINE, "all": FINE, "ages": [80], "pyramid": PEOPLE, "age_cutoff": 80}, "nobody"),
    ],
)
def test_options_that_cannot_be_met(options, cause):
    with pytest.raises(hhme.InputError, match=cause):
        read_mixing(**options)


@given(st.sets(st.integers(1, 100), min_size=0, max_size=4))
def test_aggregation_counts_every_meeting_once(edges):
    starts = [0, *sorted(edges)]
    found = read_mixing(FINE, all=3 * FINE, ages=starts, pyramid=PYRAMID)
    expected = by_single_years(FINE, starts)
    assert_allclose([found.home, found.outside], [expected, 2 * expected], rtol=1e-11)


@pytest.mark.parametrize(
    "labels",
    [
        BANDS,
        STARTS,
        [f"X{i}" for i in range(1, 17)],
        [f"[{a},{a + 5})" for a in STARTS],
        [f"{a} to {a + 4}" for a in STARTS],
        [f"X{a}.{a + 4}" for a in STARTS[:-1]] + ["X75."],
        ["Under 5"] + [f"Aged {a}–{a + 4} years" for a in STARTS[1:-1]] + ["75 and over"],
    ],
)
@pytest.mark.parametrize("index", [True, False])
def test_labels_of_age_bands(save, labels, index):
    path = save(pd.DataFrame(FINE, labels, labels).to_csv(index=index))
    found = read_mixing(path, path, ages=[20], pyramid=PYRAMID)
    assert_allclose(found.home, by_single_years(FINE, [0, 20]))


def test_classes_named_by_age_need_no_ages_and_may_come_in_any_order():
    population = hhme.Population(["65+", "0-19", "20-64"], [[1, 1, 2]], [1])
    shuffled = pd.DataFrame(FINE, BANDS, BANDS).sort_index()
    found = read_mixing(shuffled, FINE, population=population, pyramid=PYRAMID)
    expected = by_single_years(FINE, [0, 20, 65])[np.ix_([2, 0, 1], [2, 0, 1])]
    assert_allclose([found.home, found.outside], [expected, expected])


def test_classes_that_are_only_numbered_are_not_ages():
    population = hhme.Population(["1", "2"], [[1, 1]], [1])
    with pytest.raises(hhme.InputError, match="youngest age"):
        read_mixing(FINE, FINE, population=population, pyramid=PYRAMID)


@pytest.mark.parametrize("header", [[], [[f"X{i}" for i in range(1, 17)]]])
@pytest.mark.parametrize("name", ["Peru", "peru ", "UK", "Venezuela"])
def test_a_sheet_for_each_country(workbook, header, name):
    sheets = ["Niger", "Peru", "United Kingdom of Great Britain", "Venezuela (Bolivarian Republic "]
    path = workbook({s: header + (FINE * (1 if i else 5)).tolist() for i, s in enumerate(sheets)})
    found = read_mixing(path, path, country=name, ages=[20], pyramid=PYRAMID)
    assert_allclose(found.home, by_single_years(FINE, [0, 20]))
    with pytest.raises(hhme.InputError, match="unknown sheet 'Nigeria'"):
        read_mixing(path, path, country="Nigeria", ages=[20], pyramid=PYRAMID)


SEXES = PYRAMID.assign(M=PEOPLE / 4, F=PEOPLE * 0.75).drop(columns="n")


@pytest.mark.parametrize(
    "pyramid",
    [
        PEOPLE,
        np.repeat(PEOPLE, 5),
        PYRAMID.set_index("age")["n"],
        pd.Series(PEOPLE, range(0, 105, 5)),
        SEXES.to_csv(),
        SEXES.to_csv(index=False, header=False),
        SEXES.assign(Total=PEOPLE).to_csv(index=False) + "Total,1,1,2\n",
        SEXES.melt("age", var_name="sex").assign(year=2019).to_csv(index=False),
        PYRAMID.iloc[::-1].to_csv(index=False, sep=";", decimal=","),
        PYRAMID.set_index("age").T.to_csv(index=False),
        PYRAMID.rename(columns={"n": "2019"}).to_csv(index=False),
    ],
)
def test_forms_of_a_pyramid(save, pyramid):
    pyramid = save(pyramid) if isinstance(pyramid, str) else pyramid
    found = read_mixing(FINE, FINE, ages=[18, 80], pyramid=pyramid)
    assert_allclose(found.home, by_single_years(FINE, [0, 18, 80]))


@pytest.mark.parametrize(
    ("pyramid", "cause"),
    [
        (PYRAMID.drop(3), "'10-14' is followed by '20-24'"),
        (PYRAMID.drop(0), "must start at age 0"),
        (PYRAMID.replace("5-9", "05-Sep"), "row 2.*dates"),
        (pd.concat([PYRAMID, PYRAMID[:1]]), "once"),
        (pd.concat([PYRAMID.assign(year=2019), PYRAMID.assign(year=2020)]), "choose a year"),
        (SEXES.drop(columns="F"), "only one sex"),
        (SEXES.set_axis(["age", "Kenya", "Peru"], axis=1), "one column of people"),
        ([3, 2, 1], "no ages"),
    ],
)
def test_faulty_pyramids(pyramid, cause):
    with pytest.raises(hhme.InputError, match=cause):
        read_mixing(FINE, FINE, ages=[20], pyramid=pyramid)


def test_a_pyramid_that_ends_below_the_matrix():
    with pytest.warns(hhme.HhmeWarning, match=r"60\+, has to be divided"):
        found = read_mixing(
            np.diag([1, 2, 6]),
            np.eye(3),
            bands=[0, 60, 80],
            ages=[60],
            pyramid={"0-59": 9, "60+": 4},
        )
    # A triangle from 60 to 100 has a quarter of its area above 80.
    assert_allclose(found.home, np.diag([1, 0.75 * 2 + 0.25 * 6]))


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (FINE, {"ages": [0, 20, 20], "pyramid": PYRAMID}),
        (FINE, {"ages": [0, 20], "inherit": {"frail": "adults"}, "pyramid": PYRAMID}),
        (by_single_years(FINE, [0, 20]), {"inherit": {"frail": "Adults"}}),
    ],
)
def test_split_classes_inherit(source, options):
    whole = hhme.Mixing(*[by_single_years(FINE, [0, 20])] * 2, CLASSES)
    population = TOWN.split_class("adults", "frail", 0.1)
    found = read_mixing(source, all=2 * source, population=population, **options)
    expected = whole.split_class("adults", "frail", 0.1)
    assert_allclose([found.home, found.outside], [expected.home, expected.outside])


def test_orientation():
    with pytest.warns(hhme.HhmeWarning, match="outside: this matrix looks transposed"):
        as_given = read_mixing(ONES, CONTACTS.T, population=TOWN)
    assert_allclose(as_given.outside, CONTACTS.T)
    turned = read_mixing(ONES, CONTACTS.T, population=TOWN, orientation="columns")
    assert_allclose(turned.outside, CONTACTS)
    with pytest.warns(hhme.HhmeWarning, match="looks transposed"):
        read_mixing(FINE, FINE.T, ages=[20], pyramid=PYRAMID)


def test_reciprocal_keeps_the_meetings_and_commutes_with_a_split():
    uneven = [[4.5, 3.0], [1.5, 6.5]]
    found = read_mixing(uneven, uneven, population=TOWN, reciprocal=True)
    assert_allclose([found.home, found.outside], [CONTACTS, CONTACTS])
    split = read_mixing(
        uneven,
        uneven,
        population=TOWN.split_class("adults", "frail", 0.1),
        inherit={"frail": "adults"},
        reciprocal=True,
    )
    expected = found.split_class("adults", "frail", 0.1)
    assert_allclose([split.home, split.outside], [expected.home, expected.outside])
