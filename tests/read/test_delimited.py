import pytest

from hhme.read.delimited import split
from hhme.read.grid import Dialect

ROWS = "0,1e-4\n5,2e-4\n"


@pytest.mark.parametrize(
    ("header", "dialect", "columns"),
    [
        ("day,rate\n", Dialect(), 2),
        ("Imports\n\nday, rate_0_19\n", Dialect(), 2),
        ("", Dialect(several_columns=True), 2),
        ("", Dialect(), 1),
        ("share\n", Dialect(), 1),
        ('"share, of all"\n', Dialect(), 1),
        ("share, of all\n", Dialect(decimal=","), 1),
    ],
)
def test_a_header_tells_a_separator_from_a_decimal_comma(header, dialect, columns):
    last = split(header + ROWS, "file", dialect).rows[-1]
    assert last == (["5", "2e-4"] if columns == 2 else ["5,2e-4"])
