"""The report, in Markdown.

A timed row has `case`, `note`, and `samples` or `seconds`. It may have `peak_bytes`, a `baseline`
and a `peer` with the same keys, and `target_seconds`, `target_bytes` and `target_ratio`.
`against` has the same keys for another checkout. Steps, ratios and estimates have their own.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import median

from benchmarks.cases import Case

_LEAST_MEASURABLE_BYTES = 50e6  # less is lost among the libraries' own allocations


def listing(cases: Mapping[str, Case]) -> str:
    rows = [(name, case.summary, "yes" * case.quick) for name, case in cases.items()]
    return _table(("name", "case", "quick"), rows)


def page(report: dict) -> str:
    rows = report["rows"]
    steps = [row for row in rows if "nanoseconds" in row]
    compared = [row for row in rows if "baseline" in row]
    estimated = [row for row in rows if "estimated" in row]
    ratios = [row for row in rows if "most_ratio" in row]
    alone = [row for row in rows if row not in steps + compared + estimated + ratios]
    sections = {
        "Against other code": _compared(compared),
        "Times": _table(("case", "time", "peak memory", "target", "check"), map(_alone, alone)),
        "Against the same model without": _ratios(ratios),
        "Estimates": _estimates(estimated),
        "Against another checkout": _against([row for row in rows if "against" in row]),
        "Runge-Kutta steps": _steps(steps),
        "Memory bandwidth": _bandwidth([row for row in steps if "triad" in row]),
        "Skipped": _table(("case", "reason"), report["skipped"].items()),
        "Failed": _table(
            ("case", "last words"),
            [(name, text.rpartition("\n")[2]) for name, text in report["failed"].items()],
        ),
        "Machine": _table(("part", "value"), report["machine"].items()),
    }
    return "\n\n".join(f"## {title}\n\n{text}" for title, text in sections.items() if text)


def verdicts(row: dict) -> list[tuple[str, bool | None]]:
    """Each target, and whether it is met. A ratio is to the peer, and unknown without one."""
    found: list[tuple[str, bool | None]] = []
    if ratio := row.get("target_ratio"):
        peer = row.get("peer")
        found.append((f"{ratio}× the peer", _speed_up(row, peer) >= ratio if peer else None))
    if seconds := row.get("target_seconds"):
        found.append((_duration(seconds), _seconds(row) <= seconds))
    if size := row.get("target_bytes"):
        found.append((_size(size), row["peak_bytes"] <= size))
    return found


def _targets(row: dict) -> str:
    words = {True: "met", False: "**missed**", None: "needs --peer"}
    return "; ".join(f"{target}: {words[met]}" for target, met in verdicts(row))


def _compared(rows: list[dict]) -> str:
    others = ["baseline", "peer"] if any(row["peer"] for row in rows) else ["baseline"]
    heads = [head for other in others for head in (other, "speed-up")]

    def cells(row: dict) -> list[str]:
        found = [row["case"], _cost(row)]
        for other in others:
            found += [_cost(row[other]), f"{_speed_up(row, row[other]):,.1f}×"]
        return [*found, _targets(row), row["note"]]

    return _table(("case", "hhme", *heads, "target", "check"), map(cells, rows))


def _alone(row: dict) -> list[str]:
    return [row["case"], _timing(row), _size(row.get("peak_bytes")), _targets(row), row["note"]]


def _judged(ratio: float, most: float, either_way: bool = False) -> str:
    met = ratio <= most and (ratio * most >= 1 or not either_way)
    return f"{ratio:.2f}×" if met else f"{ratio:.2f}×, **missed**"


def _ratios(rows: list[dict]) -> str:
    def cells(row: dict) -> list[str]:
        times = [_duration(row[side]) for side in ("seconds", "without")]
        ratio = _judged(row["seconds"] / row["without"], row["most_ratio"])
        return [row["case"], *times, ratio, f"{row['most_ratio']}×", row["note"]]

    return _table(("case", "with", "without", "ratio", "target", "check"), map(cells, rows))


def _estimates(rows: list[dict]) -> str:
    def cell(row: dict, key: str, show: Callable[[float], str], most: float) -> str:
        said, found = row["estimated"][key], row["measured"][key]
        both = f"{show(said)} for {show(found)}"
        if key == "memory" and max(said, found) < _LEAST_MEASURABLE_BYTES:
            return both
        return f"{both}: {_judged(said / max(found, 1e-9), most, either_way=True)}"

    columns = ("seconds", _duration, 3), ("peak_memory", _size, 1.5), ("memory", _size, 1.5)
    return _table(
        ("kind", "time, within 3×", "peak memory, within 1.5×", "the model's part", "check"),
        [[row["case"], *(cell(row, *column) for column in columns), row["note"]] for row in rows],
    )


def _against(rows: list[dict]) -> str:
    def cells(row: dict) -> list[str]:
        ratio = _seconds(row) / _seconds(row["against"])
        return [row["case"], _cost(row), _cost(row["against"]), _judged(ratio, 1.1)]

    return _table(("case", "this checkout", "the other", "ratio, at most 1.1×"), map(cells, rows))


def _steps(rows: list[dict]) -> str:
    threads = rows[0]["nanoseconds"] if rows else ()
    heads = [f"ns per state and evaluation, {n} thread{'s' * (n > 1)}" for n in threads]
    return _table(
        ("model", "states", *heads, "bytes held per state", "bytes moved per state and evaluation"),
        [
            (
                row["case"],
                f"{row['states']:,}",
                *(f"{value:.2f}" for value in row["nanoseconds"].values()),
                f"{row['bytes_held']:.0f}",
                f"{row['bytes_moved']:.0f}",
            )
            for row in rows
        ],
    )


def _bandwidth(rows: list[dict]) -> str:
    cells = []
    for row in rows:
        for threads, triad in row["triad"].items():
            used = 1e9 * row["bytes_moved"] / row["nanoseconds"][threads]
            rates = f"{_size(used)}/s", f"{_size(triad)}/s"
            cells.append((f"{row['states']:,}", threads, *rates, f"{used / triad:.0%}"))
    return _table(("states", "threads", "steps", "triad", "share"), cells)


def _seconds(side: dict) -> float:
    return median(side["samples"]) if "samples" in side else side["seconds"]


def _speed_up(ours: dict, other: dict) -> float:
    return _seconds(other) / _seconds(ours)


def _cost(side: dict) -> str:
    return ", ".join(filter(None, (_timing(side), _size(side.get("peak_bytes")))))


def _timing(side: dict) -> str:
    repeats = len(side.get("samples", ()))
    return _duration(_seconds(side)) + f" (median of {repeats})" * (repeats > 1)


def _duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{1e3 * seconds:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:,.0f} s"


def _size(size: float | None) -> str:
    if size is None:
        return ""
    return f"{size / 1e6:.0f} MB" if size < 1e9 else f"{size / 1e9:.3g} GB"


def _table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [[str(cell).replace("|", "\\|") for cell in row] for row in rows]
    if not lines:
        return ""
    return "\n".join(f"| {' | '.join(line)} |" for line in (heads, ["---"] * len(heads), *lines))
