"""Runs that use only what hhme 0.1.0 offered.

With that release first on the path, `python released_runs.py FOLDER` stops each run part of the way
and keeps its checkpoint, then runs it whole and keeps its summary. `stored` was written so. An
argument after the folder names another backend.
"""

import json
import sys
from contextlib import suppress
from pathlib import Path

import hhme
from hhme import Control, Flow, Infection
from hhme_bubbles import SupportBubbles, TemporaryBubbles
from hhme_oohi import HomeIsolation, OutOfHouseholdIsolation

FAMILIES = hhme.Population(["young", "old"], [[0, 1], [0, 2], [1, 1]], [0.4, 0.35, 0.25])
CONTACTS = hhme.Mixing([[1.8, 1.5], [0.9, 1.1]], [[5.0, 2.7], [0.9, 6.5]])
SIR = hhme.sir(infectious_days=4)
SEEDED = {"prevalence": 1e-2}


def with_company(homes):
    return homes.present() > 1


def half_once_ill(homes):
    return 1 - 0.5 * (homes.count("I") > 0)


def away(**dates):
    return OutOfHouseholdIsolation(
        detection_rate=0.5, probability=0.8, detected_in="I", stay_days=5, isolates="old", **dates
    )


def vaccinated(*flows):
    return SIR.extend(["V"], flows, infections=[Infection("V", "I", 0.3)])


RUNS = {
    "scaled-flow": (
        SIR.extend(
            ["H"],
            [Flow("I", "H", [0, 0.2], scale=with_company), Flow("H", "R", mean_days=6)],
            away=["H"],
            outside_scales=[hhme.OutsideScale(half_once_ill)],
        ),
        SEEDED,
    ),
    "dated-flows": (
        vaccinated(
            Flow("S", "V", [0, 0.03], start=1, end=3),
            Flow("S", "V", [0.02, 0.05], start=3, end=9),
            Flow("S", "V", 0.01, start=8),
        ),
        SEEDED,
    ),
    "dated-scaled-flows": (
        vaccinated(
            Flow("S", "V", [0, 0.03], scale=with_company, start=1, end=3),
            Flow("S", "V", [0.02, 0.05], scale=with_company, start=2, end=9),
            Flow("I", "R", 0.1, scale=half_once_ill, start=8),
        ),
        {"start": {"I": 0.01, "V": [0, 0.1]}},
    ),
    "isolation-away": (SIR, {**SEEDED, "policies": [away(start=2, end=10)]}),
    "isolation-at-home": (
        SIR,
        {**SEEDED, "policies": [HomeIsolation(start=2, detected_in="I", adherence=0.7)]},
    ),
    "isolation-later": (
        SIR,
        {
            "start": {"I": 0.01},
            "policies": [away(start=9), HomeIsolation(start=10, detected_in="I", adherence=0.7)],
        },
    ),
    "bubbles": (
        SIR,
        {
            **SEEDED,
            "policies": [
                SupportBubbles(uptake=0.2, eligible={"class": "old", "at_most": 1}, max_size=2),
                TemporaryBubbles(start=2, days=3, repeat=2, households=3, max_size=4),
                Control(within=0.8, between=0.7),
            ],
        },
    ),
    "bubbles-with-isolation": (
        SIR,
        {
            **SEEDED,
            "keep_distributions": True,
            "policies": [
                away(),
                TemporaryBubbles(start=4, days=5, households=2, guest_scale=0.5, max_size=3),
            ],
        },
    ),
    "immunity": (
        hhme.seir().with_stages("I", 2),
        {
            **SEEDED,
            "immunity": 0.05,
            "start_date": "2020-03-01",
            "times": [0, 2.5, 9],
            "keep_distributions": True,
            "observe": {"ill": half_once_ill},
            "policies": [
                Control(between=0.5, start="2020-03-03", end=9),
                Control(within=0.9, start=4),
            ],
        },
    ),
    "imports": (SIR, {"imports": hhme.ImportSeries([1, 4, 9], [1e-3, 3e-3, 0], "linear")}),
    "imports-function": (SIR, {"imports": lambda day: 1e-4 * (1 + day)}),
    "waning": (SIR.extend(flows=[Flow("R", "S", mean_days=[20, 30])]), SEEDED),
    "steady-vaccination": (vaccinated(Flow("S", "V", [0, 0.03]), Flow("V", "S", 0.02)), SEEDED),
    "stiff": (hhme.seir(latent_days=1e-4), SEEDED),
    "zero-rates": (hhme.sedur(detected=[0, 1]), {"start": {"E": 0.01}}),
}


class Killed(Exception):
    pass


def project(name, backend="default", **more):
    disease, settings = RUNS[name]
    rates = {"beta_int": 0.1, "density_exponent": 0.6, "beta_ext": 0.06}
    model = hhme.Model(FAMILIES, disease, CONTACTS, backend=backend, **rates)
    return model.project(12, **settings, **more)


def stop_half_way(done):
    if done > 0.5:
        raise Killed


def store(folder, backend="default"):
    for name in RUNS:
        with suppress(Killed):
            stopping = {"checkpoint_every": 0, "progress": stop_half_way}
            project(name, backend, checkpoint=Path(folder, name), **stopping)
        summary = project(name, backend).summary()
        Path(folder, name, "summary.json").write_text(json.dumps(summary) + "\n")


if __name__ == "__main__":
    store(*sys.argv[1:])
