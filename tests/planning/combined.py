"""The model and policies that `by_hand` solves, as a scenario."""

import hhme
from planning import by_hand

_DOSES = {"from": "S", "to": "V"}
TABLES = {
    "controls": {
        "controls": [
            {"start": 2, "setting": "school", "between": 0.2},
            {"between": {"amplitude": 0.5, "peak_day": 1, "period": 7}},
            {
                "involving": "children",
                "within": {"days": [0, 10], "values": [1, 2], "interpolation": "linear"},
            },
        ]
    },
    "earlier doses": {"vaccination": [{**_DOSES, "coverage": [0.2, 0.4]}]},
    "rollout": {
        "vaccination": [
            {
                **_DOSES,
                "coverage": [0.9, 0.6],
                "start": 1,
                "end": 4,
                "doses_per_day": 0.2,
                "order": ["adults", "children"],
            }
        ]
    },
    "household campaign": {
        "vaccination": [{**_DOSES, "coverage": 0.35, "start": 3, "whole_households": True}]
    },
    "household rollout": {
        "vaccination": [
            {**_DOSES, "coverage": 1, "start": 0, "doses_per_day": 0.1, "whole_households": True}
        ]
    },
    "quarantine": {
        "quarantine": {
            "start": 2,
            "detected_in": "I",
            "detection_rate": 0.8,
            "days": 3,
            "stages": 2,
            "reduction": 0.7,
            "within": 0.6,
        }
    },
    "away": {
        "oohi": {
            "detected_in": "I",
            "detection_rate": 0.5,
            "probability": 0.8,
            "stay_days": 5,
            "isolates": "adults",
            "protects": "children",
        }
    },
    "home isolation": {
        "home_isolation": {"detected_in": "I", "adherence": 0.7, "probability": 0.5}
    },
    "support": {
        "support_bubbles": {
            "uptake": 0.4,
            "eligible": {"class": "children", "at_most": 0},
            "max_size": 2,
        }
    },
    "bubbles": {
        "bubbles": [{"start": 2, "days": 2, "households": 2, "uptake": 0.8, "max_size": 3}]
    },
    "variants": {},
}


def document(on):
    infections = [
        {"from": source, "to": target, "susceptibility": risk}
        | ({"variant": target} if "variants" in on else {})
        for source, routes in by_hand.INFECTIONS.items()
        for target, risk in routes
        if target == "I" or "variants" in on
    ]
    cases = ["I", "J"] if "variants" in on else ["I"]
    tables = {
        "format": 1,
        "population": {"file": "households.csv"},
        "mixing": {
            "home": by_hand.HOME.tolist(),
            "outside": {"school": by_hand.SCHOOL.tolist(), "other": by_hand.OTHER.tolist()},
        },
        "disease": {
            "compartments": ["S", "V", *cases, *map(by_hand.RECOVERY.get, cases)],
            "infection": infections,
            "flows": [{"from": c, "to": by_hand.RECOVERY[c], "rate": 0.25} for c in cases],
            "infectivity": {c: by_hand.INFECTIVITY[c] for c in cases},
            **({"variants": {c: [c] for c in cases}} if "variants" in on else {}),
        },
        "transmission": {
            "beta_int": by_hand.BETA_INT,
            "beta_ext": by_hand.BETA_EXT,
            "density_exponent": by_hand.EXPONENT,
        },
        "start": {"shares": {c: {"I": 0.1, "J": 0.05}[c] for c in cases}},
        "imports": {"rate": by_hand.IMPORTS},
        "run": {"days": 6},
    }
    for name, table in (item for feature in on for item in TABLES[feature].items()):
        tables[name] = [*tables.get(name, ()), *table] if isinstance(table, list) else table
    return tables


def scenario(folder, on, **tables):
    """With the policies that are `on`, and whole tables replaced. Its data go in `folder`."""
    (folder / "households.csv").write_text("children,adults,households\n0,1,5\n1,1,5\n")
    return hhme.Scenario.from_dict(document(on) | tables, folder)
