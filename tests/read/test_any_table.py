import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hhme

CELLS = st.sampled_from(
    [
        *("0", "1", "2", "3", "5", "0.5", "1,234", "1.234", "7%", "-1", "1e999", "", "", "-", '"'),
        *("NA", "Total", "all", "size", "share", "n", "age", "hh", "from", "to", "year", "M"),
        *("0-4", "5+", "children", "adults", "people", "# x", "a:", "setting"),
    ]
)
READERS = (
    hhme.read_population,
    lambda source: hhme.read_population(source, source, header=True),
    lambda source: hhme.read_population(source, ages=[2], header=False),
    lambda source: hhme.read_population([[1], [2]], source),
    lambda source: hhme.read_mixing(source, all=source),
    lambda source: hhme.read_mixing(np.eye(16), np.eye(16), ages=[5], pyramid=source),
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


@settings(max_examples=150)
@given(st.lists(st.lists(CELLS, max_size=5), max_size=6), st.sampled_from(",;\t "))
def test_any_table_is_read_or_refused(path, rows, separator):
    path.write_text("\n".join(map(separator.join, rows)))
    for reader in READERS:
        for source in (path, rows):
            with contextlib.suppress(hhme.InputError), warnings.catch_warnings():
                warnings.simplefilter("ignore", hhme.HhmeWarning)
                assert isinstance(reader(source), hhme.Population | hhme.Mixing)


@settings(max_examples=150)
@given(
    st.integers(1, 4).flatmap(
        lambda k: st.lists(st.tuples(*[st.integers(0, 4)] * k).filter(any), min_size=1, max_size=8)
    ),
    st.lists(
        st.integers(1, 9) | st.integers(1, 10**7) | st.floats(1e-9, 1), min_size=8, max_size=8
    ),
    st.sampled_from(["share", "households", "total"]),
    st.sampled_from(",;\t"),
    st.booleans(),
)
def test_a_written_population_is_read_back(path, heads, weights, name, separator, indexed):
    classes = ["a", "b", "n", "x"][: len(heads[0])]
    rows = [[*classes, name], *([*row, w] for row, w in zip(heads, weights, strict=False))]
    if indexed:
        rows = [[i - 1 if i else "", *row] for i, row in enumerate(rows)]
    text = "\n".join(separator.join(map(str, row)) for row in rows)
    path.write_text(text.replace(".", ",") if separator == ";" else text)
    expected = hhme.Population(classes, heads, weights[: len(heads)])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(holds nobody|is unlikely)")
        assert hhme.read_population(path) == expected
