import warnings

import pytest

import hhme


@pytest.fixture(autouse=True)
def _warnings_must_be_expected():
    with warnings.catch_warnings():
        warnings.simplefilter("error", hhme.HhmeWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file and return its path."""

    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    """Write {sheet: rows} to a workbook and return its path."""

    def write(sheets, name="data.xlsx"):
        import openpyxl

        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            page = book.create_sheet(title)
            for row in rows:
                page.append(list(row))
        book.save(tmp_path / name)
        return tmp_path / name

    return write
