import pytest

import hhme
from hhme import limits
from hhme.read.text import read_text

TEXT = "aînés,größe\n1,2\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_unicode_and_line_ends(save, encoding, line_end):
    assert read_text(save(TEXT.replace("\n", line_end).encode(encoding))) == TEXT


def test_a_guessed_code_page_is_announced(save):
    with pytest.warns(hhme.HhmeWarning, match="line 1: .*Windows-1252"):
        assert read_text(save(TEXT.encode("cp1252"))) == TEXT


@pytest.mark.parametrize("second", ["Müller".encode("cp1252"), "Müller".encode() + b"\x81"])
def test_a_stray_byte_in_utf8_does_not_split_a_household(save, second):
    file = save("household,age\nMüller,40\n".encode() + second + b",9\n")
    with pytest.raises(hhme.InputError, match="line 3: the file is UTF-8 text, but this line"):
        read_text(file)


def test_a_code_page_may_look_like_utf8_in_places(save):
    text = "«CAFÉ»,größe\n"
    with pytest.warns(hhme.HhmeWarning, match="Windows-1252"):
        assert read_text(save(text.encode("cp1252"))) == text


def test_a_stated_code_page_is_used(save):
    assert read_text(save("дети".encode("cp1251")), "cp1251") == "дети"


@pytest.mark.parametrize(
    ("content", "encoding", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", None, "not a text file"),
        (b"a\n\xff", "utf-8", "line 2: this is not valid utf-8"),
        (b"\xff\xfea\0b", None, "not valid utf-16"),
        (b"a", "klingon", "unknown encoding"),
        (b"a", "hex", "unknown encoding"),
    ],
)
def test_undecodable(save, content, encoding, cause):
    with pytest.raises(hhme.InputError, match=cause):
        read_text(save(content), encoding)


def test_what_is_not_a_file(save, tmp_path):
    save("1", "homes.csv")
    for path, cause in [
        (tmp_path, "a folder"),
        (tmp_path / "Home.csv", "did you mean 'homes.csv'"),
        (tmp_path / "gone" / "homes.csv", "there is no folder"),
        (tmp_path / "homes.csv" / "inner", "cannot be read"),
    ]:
        with pytest.raises(hhme.InputError, match=cause):
            read_text(path)


def test_a_stored_result_is_named_as_such(save):
    with pytest.raises(hhme.InputError, match="To rerun a stored result, give its folder"):
        read_text(save(b"\x89HDF\r\n\x1a\n\0\0"))


def test_size_limit(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(hhme.InputError, match="limit of 256 MiB"):
        read_text(tmp_path / "large.csv")
