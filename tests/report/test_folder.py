"""Output appears whole, and never costs a file that is not hhme's."""

import json
from pathlib import Path

import pytest

import hhme
from hhme.report.storage.output_folder import publishing
from hhme.report.storage.saving import check_free
from report.runs import contents

OLD = {"main": b"old", "table": b"old", "figures/stale": b"old"}
NEW = {"main": b"new", "table": b"new", "figures/fresh": b"new"}


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def publish(folder, files, overwrite=False):
    with publishing(folder, "result", "main", overwrite) as draft:
        write(draft, files)


def visible(folder):
    return {n: c for n, c in contents(folder).items() if n != "hhme.json" and n[0] != "."}


def test_overwriting_removes_only_hhmes_files(tmp_path):
    own = {"notes.txt": b"mine", "figures/mine.png": b"mine"}
    write(tmp_path, own)
    publish(tmp_path, OLD)
    publish(tmp_path, NEW, overwrite=True)
    assert visible(tmp_path) == NEW | own
    assert not list(tmp_path.glob(".*"))


def test_an_edited_file_without_a_successor_is_kept(tmp_path):
    publish(tmp_path, OLD)
    write(tmp_path, {"figures/stale": b"edited"})
    publish(tmp_path, NEW, overwrite=True)
    assert visible(tmp_path) == NEW | {"figures/stale": b"edited"}


@pytest.mark.parametrize("name", ["table", "figures", "table/inside", "hhme.json"])
def test_a_users_file_in_the_way_is_refused_even_with_the_flag(tmp_path, name):
    write(tmp_path, {name: b"mine"})
    with pytest.raises(hhme.InputError, match=r"in the way|not hhme's"):
        publish(tmp_path, NEW, overwrite=True)
    assert contents(tmp_path) == {name: b"mine"}


def test_a_users_identical_file_stays_theirs(tmp_path):
    write(tmp_path, {"figures/stale": b"old"})
    publish(tmp_path, OLD)
    publish(tmp_path, NEW, overwrite=True)
    assert (tmp_path / "figures/stale").read_bytes() == b"old"


def test_a_manifest_cannot_reach_outside_its_folder(tmp_path):
    write(tmp_path, {"outside/file": b"mine"})
    publish(folder := tmp_path / "out", OLD)
    (folder / "link").symlink_to(tmp_path / "outside")
    manifest = json.loads((folder / "hhme.json").read_text())
    manifest["files"] |= dict.fromkeys(["../outside/file", "link/file", f"{tmp_path}/outside/file"])
    (folder / "hhme.json").write_text(json.dumps(manifest))
    publish(folder, NEW, overwrite=True)
    assert (tmp_path / "outside/file").exists()


@pytest.mark.parametrize("exists", [False, True])
def test_a_failure_while_writing_changes_nothing(tmp_path, exists):
    if exists:
        publish(tmp_path / "out", OLD)
    before = contents(tmp_path)
    with (
        pytest.raises(hhme.InputError, match="No space left"),
        publishing(tmp_path / "out", "result", "main", True) as draft,
    ):
        write(draft, NEW)
        raise OSError(28, "No space left on device")
    assert contents(tmp_path) == before
    assert (tmp_path / "out").exists() == exists


def test_old_and_new_files_never_stand_together(tmp_path, monkeypatch):
    publish(tmp_path, OLD)
    rename, seen = Path.replace, []

    def watched(source, target):
        rename(source, target)
        seen.append(visible(tmp_path))

    monkeypatch.setattr(Path, "replace", watched)
    publish(tmp_path, NEW, overwrite=True)
    assert len(seen) > 5
    assert all("main" in files and len(set(files.values())) == 1 for files in seen)


def test_a_locked_file_leaves_the_old_output_whole(tmp_path, monkeypatch):
    publish(tmp_path, OLD)
    before, rename = contents(tmp_path), Path.replace

    def locked(source, target):
        if source == tmp_path / "table":
            raise PermissionError(13, "in use by another program")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(hhme.InputError, match="in use"):
        publish(tmp_path, NEW, overwrite=True)
    assert contents(tmp_path) == before


def test_refusal_comes_early_and_makes_nothing(tmp_path):
    write(tmp_path, {"scenario.toml": b"mine"})
    check_free(tmp_path / "new/nested")
    with pytest.raises(hhme.InputError, match=r"scenario\.toml is in the way"):
        check_free(tmp_path, overwrite=True)
    with pytest.raises(hhme.InputError, match="not a folder"):
        check_free(tmp_path / "scenario.toml/out")
    assert [path.name for path in tmp_path.iterdir()] == ["scenario.toml"]
