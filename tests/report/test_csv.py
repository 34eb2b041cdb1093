"""No text becomes a formula, whatever a spreadsheet splits on."""

import csv

import numpy as np
import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hhme.report.storage.csv_writer import write_csv


@settings(max_examples=150)
@given(st.text('a;,=+-@" \t\n\r＝', min_size=1, max_size=6))
@example("a;=2+2")
@example('a,;"=2+2";')
def test_no_cell_starts_a_formula(tmp_path_factory, name):
    path = tmp_path_factory.getbasetemp() / "formulas.csv"
    write_csv({name: np.array([name]), f"b{name}": np.array([name], dtype=object)}, path)
    for separator in ",;\t":
        with path.open(newline="", encoding="utf-8") as file:
            cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
        assert not any(cell.lstrip(' "').startswith(tuple("=+-@＝")) for cell in cells)


def test_a_data_frame_keeps_its_numbers_and_harmless_text(tmp_path):
    frame = pd.DataFrame(
        {
            "name": pd.array(["a;=2+2", "0-4; 5-9", None], dtype="string"),
            7: [-1 / 3, 2.0, np.nan],
            "mixed": [-2, -0.5, "-x"],
        }
    )
    write_csv(frame, tmp_path / "table.csv", digits=3)
    lines = ["name,7,mixed", "a;'=2+2,-0.333,-2", "0-4; 5-9,2,-0.5", ",,'-x"]
    assert (tmp_path / "table.csv").read_text().splitlines() == lines
