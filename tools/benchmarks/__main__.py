"""Time hhme and print Markdown tables. A wrong answer fails the run; a missed target does not."""

import argparse
import json
import os
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks import machine, tables
from benchmarks.bench import Bench, WorkFailed
from benchmarks.cases import CASES
from hhme import atomic_path


def main() -> int:
    options = _options()
    if options.list:
        print(tables.listing(CASES))
        return 0
    bench = Bench(options.shared, options.peer, options.peer_python, options.max_size)
    report = {"format": 1, "machine": machine.describe(bench), "rows": []}
    report |= {"skipped": {}, "failed": {}}
    with tempfile.TemporaryDirectory() as cache:
        other = replace(bench, peer=None, checkout=options.against, cache=Path(cache))
        for name in options.names:
            rows = _run(name, name, bench, report)
            if options.against and rows and CASES[name].for_any_checkout:
                theirs = _run(name, f"{name}, in {options.against}", other, report)
                times = {row["case"]: row for row in theirs}
                rows = [
                    row | {"against": times[row["case"]]} if row["case"] in times else row
                    for row in rows
                ]
            report["rows"] += [{"name": name, **row} for row in rows]
            # After each case, so that an interrupted run keeps what it has measured.
            if options.json:
                with atomic_path(options.json) as path:
                    path.write_text(json.dumps(report, indent=1) + "\n")
    print(tables.page(report))
    return 1 if report["failed"] else 0


def _run(name: str, label: str, bench: Bench, report: dict) -> list[dict]:
    if reason := CASES[name].obstacle(bench.shared):
        report["skipped"][name] = reason
        return []
    print(f"{label} ...", file=sys.stderr, flush=True)
    try:
        return CASES[name].run(bench)
    except (AssertionError, WorkFailed) as error:
        report["failed"][label] = str(error)
        print(f"{label} failed: {error}", file=sys.stderr, flush=True)
        return []


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("tools/benchmark", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="cases to run, or all; by default the quick ones")
    add("--list", action="store_true", help="name the cases")
    add("--json", type=_absolute, metavar="FILE", help="also write the figures to this file")
    add("--against", type=_absolute, metavar="DIR", help="also time this other checkout of hhme")
    add("--peer", type=_absolute, metavar="DIR", help="a checkout of JBHilton/hh-npi-modelling")
    add(
        "--peer-python",
        metavar="EXE",
        default=sys.executable,
        help="a Python for it, with numpy<2, scipy<1.12, pandas<2.2, openpyxl and tqdm",
    )
    add(
        "--shared",
        type=_absolute,
        metavar="DIR",
        default=Path(__file__).resolve().parents[3] / "shared",
        help="the folder that holds data/ and reference/; by default ../shared",
    )
    add(
        "--max-size",
        type=int,
        choices=range(2, 6),
        help="for a trial, drop larger households from the large cases; their targets then lapse",
    )
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in (*CASES, "all")]:
        parser.error(f"no case is named {unknown[0]!r}; choose from all, {', '.join(CASES)}")
    if options.peer and not (options.peer / "model/preprocessing.py").is_file():
        parser.error(f"--peer: {options.peer} is not a checkout of JBHilton/hh-npi-modelling")
    if options.against and not (options.against / "hhme/__init__.py").is_file():
        parser.error(f"--against: {options.against} is not a checkout of hhme")
    if not (python := shutil.which(options.peer_python)):
        parser.error(f"--peer-python: {options.peer_python} is not a program")
    if options.json and (options.json.is_dir() or not options.json.parent.is_dir()):
        parser.error(f"--json: {options.json} is not a file in an existing folder")
    options.peer_python = _absolute(python)
    quick = [name for name, case in CASES.items() if case.quick]
    options.names = list(CASES if "all" in options.names else dict.fromkeys(options.names or quick))
    return options


def _absolute(path: str) -> Path:
    """Links stay: a virtual environment's Python is one."""
    return Path(os.path.abspath(path))


if __name__ == "__main__":
    sys.exit(main())
