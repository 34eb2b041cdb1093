import io

import numpy as np
import pandas as pd
import pytest

import hhme
from hhme import read_population

CLASSES = ["children", "adults"]
HEADS = [[0, 1], [0, 2], [2, 2], [1, 1], [3, 2]]
COUNTS = [4000, 3250, 1500, 1000, 250]
CLEAN = hhme.Population(CLASSES, HEADS, COUNTS)
SIZES = hhme.Population(["people"], [[1], [2], [3], [4]], [3000, 4500, 1750, 750])
FRAME = pd.DataFrame(HEADS, columns=CLASSES).assign(households=COUNTS)


def same(found, expected):
    assert found.classes == expected.classes
    np.testing.assert_array_equal(found.compositions, expected.compositions)
    np.testing.assert_allclose(found.shares, expected.shares, rtol=1e-12)


def lines(form, header="children,adults,households\n", footer=""):
    rows = (
        form.format(i=i, n=i + 1, c=c, a=a, size=c + a, w=w, share=w / 1e4, percent=w / 100)
        for i, ((c, a), w) in enumerate(zip(HEADS, COUNTS, strict=True))
    )
    return header + "\n".join(rows) + "\n" + footer


PLAIN = "{c},{a},{w}"
SAVED = {
    "counts": lines(PLAIN),
    "shares": lines("{c},{a},{share}"),
    "per cents": lines("{c},{a},{percent}%"),
    "unknown name for the counts": lines(PLAIN, "children,adults,Haushalte\n"),
    "tabs": lines(PLAIN).replace(",", "\t"),
    "spaces": lines(PLAIN).replace(",", "   "),
    "markdown": lines("| {c} | {a} | {w} |", "| children | adults | n |\n|---|---|--:|\n"),
    "decimal commas": lines("{c};{a};{share}", "children;adults;share\n").replace(".", ","),
    "thousands commas": lines('{c},{a},"{w:,}"'),
    "thousands points": lines("{c};{a};{w:,.1f}", "children;adults;n\n").translate(
        str.maketrans(",.", ".,")
    ),
    "thousands spaces": lines("{c};{a};{w:,}", "children;adults;n\n").replace(",", "\u202f"),
    "thousands apostrophes": lines("{c};{a};{w:,}", "children;adults;n\n").replace(",", "'"),
    "stray spaces": lines(" {c} ,\xa0{a}, {w} ", " children , adults ,households \n"),
    "capitals": lines(PLAIN).upper(),
    "title": "Households, by type,,\n,,\n" + lines(PLAIN),
    "titles with commas": "Table 1: homes, 2011\nHomes by type, Kent, 2011\n" + lines(PLAIN),
    "a note with commas": lines(PLAIN, footer="Note: rounded, see the census, table 4\n"),
    "details": "Table 4\nYear,2011\nSource:,ONS\n\n" + lines(PLAIN),
    "comments": "# 2011,1,2\n" + lines(PLAIN, footer="# 1,1,500\n"),
    "numpy": "# " + lines("{c:e} {a:e} {w:e}", "children adults share\n"),
    "separator line": "sep=;\n" + lines(PLAIN).replace(",", ";"),
    "two header rows": "Members,,Number\n" + lines(PLAIN),
    "units": lines(PLAIN, "children,adults,households\npersons,persons,(count)\n"),
    "blank rows": lines(PLAIN + "\n,,\n"),
    "total": lines(PLAIN, footer="Total,,10000\n\nSource: a census\n"),
    "total first": lines(PLAIN, "children,adults,households\nAll households,,10000\n"),
    "total without a label": lines(PLAIN, footer=",,10000\n"),
    "total in every column": lines(PLAIN, footer="6,8,10000\n"),
    "total in another language": lines(PLAIN, footer="Σύνολο,,10000\n"),
    "size column": lines("{c},{a},{size},{w}", "children,adults,Total,households\n"),
    "rounded per cents too": lines("{c},{a},{w},{percent:.0f}", "children,adults,count,%\n"),
    "remarks": lines("type {n},{c},{a},{w},ok", "kind,children,adults,households,notes\n"),
    "counts first": lines("{w},{c},{a}", "households,children,adults\n"),
    "pandas index": lines("{i}," + PLAIN, ",children,adults,households\n"),
    "pandas index, twice": lines("{i},{i}," + PLAIN, ",Unnamed: 0,children,adults,households\n"),
    "R write.csv": lines('"{n}",' + PLAIN, '"","children","adults","households"\n'),
    "R, read and written again": lines("{n}," + PLAIN, "X,children,adults,households\n"),
    "R write.table": lines('"{n}" {c} {a} {w}', '"children" "adults" "households"\n'),
    "a column each": "children,0,0,2,1,3\nadults,1,2,2,1,2\nshare,.4,.325,.15,.1,.025\n",
    "repeats": lines(PLAIN).replace("0,1,4000", "0,1,1000") + "0,1,3000\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_as_people_save_it(save, form):
    same(read_population(save(SAVED[form])), CLEAN)


@pytest.mark.parametrize(
    "text",
    [
        lines(PLAIN, ""),
        lines(PLAIN, "A title\n"),
        lines("{i}," + PLAIN, ""),
        lines("{i}," + PLAIN, ",0,1,2\n"),
        lines("{c},{a},{share}", "0,1,2\n"),
        lines(PLAIN, "V1,V2,V3\n"),
        "0,0,2,1,3\n1,2,2,1,2\n.4,.325,.15,.1,.025\n",
    ],
)
def test_without_names(save, text):
    same(read_population(save(text), classes=CLASSES), CLEAN)


def test_a_first_row_that_counts_up_is_data(save):
    found = read_population(save("0,1,2\n0,2,5\n1,2,3\n"))
    same(found, hhme.Population(["class 1", "class 2"], [[0, 1], [0, 2], [1, 2]], [2, 5, 3]))


def test_a_long_index_without_a_header_is_no_class(save):
    text = "".join(f"{i},{i // 5},{1 + i % 5},10\n" for i in range(20))
    assert read_population(save(text)).compositions.max(axis=0).tolist() == [3, 5]


@pytest.mark.parametrize(
    "source",
    [
        FRAME,
        FRAME.set_index(CLASSES),
        FRAME.set_index(CLASSES)["households"],
        FRAME.set_axis([7, 3, 9, 1, 5]),
        FRAME.astype("Int64"),
        pd.read_csv(io.StringIO(FRAME.to_csv())),
        pd.DataFrame(FRAME.to_numpy()),
        FRAME.to_numpy(),
        FRAME.to_numpy().tolist(),
        FRAME.to_records(index=False),
        FRAME.to_dict("list"),
        FRAME.to_dict("records"),
        dict(zip(map(tuple, HEADS), COUNTS, strict=True)),
    ],
)
def test_objects(source):
    same(read_population(source, classes=CLASSES), CLEAN)


def test_a_frame_that_lost_its_first_row_to_the_header():
    with pytest.raises(hhme.InputError, match="header=None"):
        read_population(pd.read_csv(io.StringIO(lines(PLAIN, ""))))


@pytest.mark.parametrize(
    "listing",
    [
        lines("{c},{a}", "Children,Adults\n"),
        lines("{c},{a}", ""),
        lines('"{n}",{c},{a}', '"","V1","V2"\n'),
        "0,0,2,1,3\n1,2,2,1,2\n",
    ],
)
@pytest.mark.parametrize(
    "shares",
    [
        lines("{share}", "composition_dist\n"),
        lines("{w}", ""),
        lines("{w}", 'A title\n""\nshare\n'),
        lines("{w}", "", "10000\n"),
        lines("{share}", "share\n").replace(".", ","),
        lines("{i},{w}", ",0\n"),
        "0.4,0.325,0.15,0.1,0.025\n",
        "share;0,4;0,325;0,15;0,1;0,025\n",
    ],
)
def test_pairs(save, listing, shares):
    same(read_population(save(listing), save(shares, "dist.csv"), classes=CLASSES), CLEAN)


def test_pairs_of_objects():
    same(read_population(FRAME[CLASSES], FRAME["households"]), CLEAN)
    same(read_population(np.array(HEADS), np.array(COUNTS), classes=CLASSES), CLEAN)
    with pytest.raises(hhme.InputError, match=r"5 compositions, but .* 4 shares"):
        read_population(HEADS, COUNTS[:4])


@pytest.mark.parametrize(
    "source",
    [
        "Size,Count\n1,3000\n2,4500\n3,1750\n4,750\n",
        "Household size,2011\n1,3000\n2,4500\n3,1750\n4,750\n",
        "Size,2011\n1,3000\n2,4500\n3,1750\n4,750\n",
        "1,3000\n2,4500\n3,1750\n4,750\n",
        "1 person,3000\n2 people,4500\n3 people,1750\n4 people,750\nAll,10000\n",
        "E92000001\n.3\n.45\n.175\n.075\n",
        "3000\n4500\n1750\n750\n",
        "3,000\n4,500\n1,750\n750.0\n",
        "area,1,2,3,4\nKent,3000,4500,1750,750\n",
        "0,3\n0,45\n0,175\n0,075\n",
        "30,45,17.5,7.5\n",
        "1,2,3,4\n3000,4500,1750,750\n",
        "size,1,2,3,4\nhouseholds,3000,4500,1750,750\n",
        "area,1 person,2 people,3 people,4 people\nKent,3000,4500,1750,750\n",
        ",0\n0,3000\n1,4500\n2,1750\n3,750\n",
        '"","x"\n"1",3000\n"2",4500\n"3",1750\n"4",750\n',
        [0.3, 0.45, 0.175, 0.075],
        {1: 3000, 2: 4500, 3: 1750, 4: 750},
        pd.Series([3000, 4500, 1750, 750]),
        pd.Series([3000, 4500, 1750, 750], index=[1, 2, 3, 4]),
    ],
)
def test_histograms(save, source):
    same(read_population(save(source) if isinstance(source, str) else source), SIZES)


def test_a_short_row_of_sizes(save):
    assert read_population(save("1,2,3\n50,30,20\n")).mean_size == pytest.approx(1.7)


def test_a_last_person_with_a_blank_remark_counts(save):
    found = read_population(save("hh,age,note\na,30,x\nb,31,y\nb,3,\n"), ages=[20])
    assert found.mean_size == 1.5


def test_an_index_of_sizes_keeps_its_gaps():
    found = read_population(pd.Series([2, 2, 5, 2]).value_counts())
    same(found, hhme.Population(["people"], [[2], [5]], [3, 1]))


def test_doubts_about_a_histogram_are_voiced(save):
    with pytest.warns(hhme.HhmeWarning, match=r"'4\+' were read as exactly 4"):
        same(read_population(save("size,n\n1,3000\n2,4500\n3,1750\n4+,750\n")), SIZES)
    with pytest.warns(hhme.HhmeWarning, match="line 4, .*size 3|line 4: .*size 3"):
        same(read_population(save("3000\n4500\n\n1750\n750\n")), SIZES)


def test_counts_of_people():
    people = FRAME.assign(households=FRAME.households * (FRAME.children + FRAME.adults))
    same(read_population(people, counts="people"), CLEAN)
    same(read_population([3000, 9000, 5250, 3000], counts="people"), SIZES)


def test_classes_picks_columns_by_name():
    found = read_population(FRAME.assign(year=2011), classes=["Adults", "children"])
    same(found, hhme.Population(["Adults", "children"], np.fliplr(HEADS), COUNTS))
    with pytest.raises(hhme.InputError, match="would rename 'children' to 'adults'"):
        read_population(FRAME, classes=["adults", "young"])


def test_decimal_settles_a_doubt(save):
    path = save("size;n\n1;1.500\n2;500\n")
    assert read_population(path, decimal=",").shares.tolist() == [0.75, 0.25]
    assert read_population(path, decimal=".").shares[0] == pytest.approx(1.5 / 501.5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("children,adults,share\n", "no rows of numbers"),
        (lines(PLAIN).replace("3250", "n/a"), r"line 3, column 3 \(households\): 'n/a' is not a"),
        (lines(PLAIN).replace("3250", ""), "line 3, column 3 .*empty"),
        (lines(PLAIN).replace("3250", "-1"), "line 3, column 3 .*at least 0"),
        (lines(PLAIN).replace("3250", "1e999"), "line 3, column 3 .*finite"),
        (lines(PLAIN).replace("3250", "32%"), "line 2, column 3 .*lacks the %"),
        (lines(PLAIN).replace("2,2,", "2,1.5,"), "line 4, column 2 .*whole number"),
        (lines(PLAIN).replace("1,1,", "0,0,"), "line 5: a household needs"),
        (lines(PLAIN).replace("1,1,", "1,2000,"), "line 5: .*the limit is 1,000"),
        (lines(PLAIN).replace("0,2,", '0,"2,'), "line 3: a quotation mark"),
        (lines(PLAIN, "").replace("0,1,", "#DIV/0!,1,", 1), "line 1, column 1"),
        (lines(PLAIN, "").replace("0,1,", "about 0,1,", 1), "line 1, column 1"),
        (lines(PLAIN, footer="1,3\n"), "line 7, column 3 .*empty"),
        (lines(PLAIN) + lines(PLAIN), "line 7, column 3 .*not a number"),
        (lines("{c},{a},{w:,}"), "line 2: 4 cells, where the header has 3"),
        (lines("{c},{a},"), "column 3 .*empty"),
        (lines("{c},{a}", "children,adults\n"), "looks like a class"),
        (lines("{a},{c}", ""), "looks like a class"),
        (lines("{c},{w},{a}", "children,households,adults\n"), "could be a class"),
        (lines("{w},{a},{c}", "households,adults,children\n"), "look reversed"),
        (lines(PLAIN, footer="not stated,,400\n"), "line 7, column 1"),
        ("a,b,n\n0,1,1\n0,1,1\n1,1,1\n0,1,1\n1,4,4\n", "line 6: .*sum of those above"),
        ("1,2,0.5\n", "one composition or a row of sizes"),
        (lines("{c},two,{w}", "children,grown,households\n"), "'two' is not a number"),
        (lines("{i}," + PLAIN, ""), "row numbers or a class"),
        (lines(PLAIN, "a,A,households\n"), "'a' twice"),
        (lines(PLAIN, "children,adults,people\n"), "may count people"),
        (lines("{c},{a},{w},{n}", "children,adults,count,share\n"), "share_column"),
        (lines(PLAIN, "0,1,2\n"), "header or data"),
        ("size;n\n1;1.500\n2;500\n", "line 2, column 2 .*1.5 with decimal"),
        ("size\tn\n1\t1,500\n2\t500\n", "Say which is meant"),
        ("size,n\n1,7,067\n2,8,123\n", "needs quotes"),
        ("n/a\n.4\n.3\n", "line 1"),
        ("about 0.3\n.4\n.3\n", "line 1"),
        ('.3\n""\n.3\n', "line 2: the cell is empty"),
        ("size,n\n1 person,\n2 people,5\n3 people,4\n", "line 2, column 2 .*empty"),
        ("size,n\nsmall,5\nlarge,4\n", "'small' is not a household size"),
        ("size\n1\n2\n3\n", "no share or count"),
        ("30\n40\n20\n10\n100\n", "could be a total"),
        ("size,n\n1,0\n2,0\n", "no households"),
        ("1," * 200 + "5\n" + "2," * 200 + "5\n" + "2," * 200 + "5\n", "the limit is 128"),
    ],
)
def test_refusals_name_the_file_and_the_cause(save, text, cause):
    with pytest.raises(hhme.InputError, match=r"data\.csv.*" + cause):
        read_population(save(text))


def test_workbooks(workbook):
    rows = [[None, *row] for row in [FRAME.columns, *FRAME.to_numpy().tolist()]]
    notes = [["Read me"], ["Saved in", 2011]]
    same(read_population(workbook({"notes": notes, "data": [["A title"], [], *rows]})), CLEAN)
    path = workbook({"list": HEADS, "dist": [COUNTS]})
    same(read_population(path, path, sheet="List", shares_sheet="dist", classes=CLASSES), CLEAN)
    with pytest.raises(hhme.InputError, match="2 tables with sheet: list, dist"):
        read_population(path)
    with pytest.raises(hhme.InputError, match="sheet 'a', row 2, column 2: 'True'"):
        read_population(workbook({"a": [[1, 5], [2, True], [3, 4]]}))


def test_broken_workbooks(workbook, save):
    with pytest.raises(hhme.InputError, match="not a readable xlsx"):
        read_population(save(workbook({"a": HEADS}).read_bytes()[:900], "cut.xlsx"))
    with pytest.raises(hhme.InputError, match="save it as xlsx or CSV"):
        read_population(save(b"\xd0\xcf\x11\xe0" + bytes(100), "old.xls"))


PEOPLE = [("a", 34), ("b", 70), ("a", 19.9), ("c", 65), ("a", 20), ("d", 64), ("d", 0)]
BINNED = hhme.Population(["0-19", "20-64", "65+"], [[0, 0, 1], [1, 1, 0], [1, 2, 0]], [2, 1, 1])


@pytest.mark.parametrize(
    ("header", "form", "options"),
    [
        ("household_id,age\n", "{h},{age}", {}),
        ("", "{h},{age}", {}),
        (",Age,sex,HH ID\n", "{i},{age},f,{h}", {}),
        ("foyer,ans\n", "{h},{age}", {"household_column": "foyer", "age_column": "ans"}),
    ],
)
@pytest.mark.parametrize("ages", [[20, 65], [0, 20, 65]])
def test_a_row_for_each_person(save, header, form, options, ages):
    rows = [form.format(i=i, h=h, age=age) for i, (h, age) in enumerate(PEOPLE)]
    same(read_population(save(header + "\n".join(rows)), ages=ages, **options), BINNED)


def test_weighted_people():
    frame = pd.DataFrame({"hh": [1, 1, 2], "age": [3, "90+", 40], "weight": [3, 3, 1]})
    found = read_population(frame, ages=[18], classes=CLASSES, share_column="weight")
    same(found, hhme.Population(CLASSES, [[0, 1], [1, 1]], [1, 3]))
    with pytest.warns(hhme.HhmeWarning, match="counts once"):
        read_population(frame, ages=[18])


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("hh,age\n1,30\n", {"ages": None}, "needs ages"),
        ("hh,age\n1,30\n1,999\n", {}, "line 3, column 2 .*not an age"),
        ("hh,age\n1,30\nH2,\n", {}, "line 3, column 2 .*empty"),
        ("hh,age,sex\na,30,f\nb,31,m\nc,,f\n", {}, "line 4, column 2 .*empty"),
        ("hh,age\n1,30\n,31\n", {}, "line 3, column 1 .*empty"),
        ("hh,age\n1,30\nNA,31\n", {}, "not a household id"),
        ("hh,age\n1,30\n1,16+\n", {}, "more than one class"),
        ("id,age\n1,30\n2,31\n", {}, "household_column"),
        ("hh,age,w\n1,30,2\n1,31,3\n", {"share_column": "w"}, "line 3.*same weight"),
    ],
)
def test_faults_among_people(save, text, options, cause):
    with pytest.raises(hhme.InputError, match=cause):
        read_population(save(text), **{"ages": [20]} | options)
