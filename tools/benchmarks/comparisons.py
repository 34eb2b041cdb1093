"""Rows for the cases that hhme, the SciPy baseline and the peer all do."""

import json
import math
from itertools import product

from benchmarks.bench import ONE_BLAS_THREAD, Bench

LEVELS = [round(1 - 0.05 * step, 2) for step in range(20)]
SUBSET = list(product(LEVELS[2::5], repeat=2))


def uk(bench: Bench) -> list[dict]:
    ours, baseline, peer = bench.call("ours.uk"), bench.call("baseline.uk"), bench.call_peer("uk")
    if peer:
        published = (bench.shared / "reference/cases/uk-as-published.json").read_text()
        _check_peer(peer["answer"], json.loads(published), 0.005)
    row = _row("uk: assemble, calibrate, start, 90 days", ours, baseline, peer, 130)
    return [row | {"target_seconds": 0.06, "note": "8,007 states; matches the reference"}]


def sweep(bench: Bench) -> list[dict]:
    baseline = bench.call("baseline.sweep", SUBSET, bench.cores, env=ONE_BLAS_THREAD)
    ours = bench.call("ours.sweep", LEVELS, SUBSET, baseline["answer"])
    if peer := bench.call_peer("sweep", SUBSET, bench.cores, env=ONE_BLAS_THREAD):
        published = bench.call("ours.as_published", SUBSET)
        for found, wanted in zip(peer["answer"], published, strict=True):
            _check_peer(found, wanted, 0.1)
    note = (
        f"{bench.cores} cores each; the others run {len(SUBSET)} evenly spread points, where hhme "
        "matches the baseline"
    )
    return [_row("20×20 sweep of controls, per point", ours, baseline, peer, 400) | {"note": note}]


def support_bubbles(bench: Bench) -> list[dict]:
    baseline = bench.call("baseline.support_bubbles")
    ours = bench.call("ours.support_bubbles", baseline["answer"])
    note = "169,069 states; matches the baseline"
    if peer := bench.call_peer("support_bubbles"):
        found = peer["answer"]
        assert found["states"] == 169_069, f"the peer has {found['states']:,} states"
        # It counts partners twice, so only the pace of its epidemic can be compared.
        _check_peer(found, {"growth_rate": baseline["answer"]["growth_rate"]}, 0, 0.03)
        note += f"; the peer builds for {peer['building']:.0f} s"
    row = _row("one support-bubble point, sizes to 10", ours, baseline, peer, 100)
    return [row | {"target_bytes": 300e6, "note": note}]


def triples(bench: Bench) -> list[dict]:
    ours, baseline = bench.call("ours.triples"), bench.call("baseline.triples")
    note = f"{ours['answer']:,} states; matches the reference run and the full product"
    if peer := bench.call_peer("triples"):
        found = peer["answer"]
        sane = abs(found["households"] - 1) < 1e-3 and 0 < found["newly_infected"] < 0.05
        assert sane, f"the peer's triples give {found}"
        note += f"; the peer builds {found['states']:,} for {peer['building']:.0f} s"
    label = "one-class triples to 12: build, merge, two days, dissolve"
    return [_row(label, ours, baseline, peer, 500) | {"note": note}]


def _row(label: str, ours: dict, baseline: dict, peer: dict | None, target_ratio: float) -> dict:
    def measured(side: dict) -> dict:
        return {key: side[key] for key in ("samples", "peak_bytes") if key in side}

    row = {"case": label, **measured(ours), "baseline": measured(baseline)}
    return row | {"peer": peer and measured(peer), "target_ratio": target_ratio}


def _check_peer(found: dict, wanted: dict, relative: float, in_growth: float = 0.005) -> None:
    """Loosely: its start, its root finding and its integration all differ from the reference's."""
    agree = [
        abs(sum(found["final"].values()) - 1) < 1e-3,
        abs(found["growth_rate"] - wanted["growth_rate"]) < in_growth,
        *(
            math.isclose(found[table][name], wanted[table][name], rel_tol=relative)
            for table, name in (("peak", "I"), ("final", "R"))
            if table in wanted
        ),
    ]
    assert all(agree), f"the peer gives {found}, too far from {wanted}"
