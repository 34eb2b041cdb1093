"""The display names that need no setting: of presets' compartments, dotted keys and figures."""

import re
from collections.abc import Collection

Flows = Collection[tuple[str, str]]

_ANY_PRESET = {"S": "Susceptible", "R": "Recovered"}
_LATENT = {"E": "Not yet infectious"}
PRESETS: dict[str, tuple[Flows, dict[str, str]]] = {
    "sepir": (
        {("E", "P"), ("P", "I"), ("I", "R")},
        {**_LATENT, "P": "Infectious before symptoms", "I": "Ill with symptoms"},
    ),
    "sedur": (
        {("E", "D"), ("E", "U"), ("D", "R"), ("U", "R")},
        {**_LATENT, "D": "Infectious, detected", "U": "Infectious, undetected"},
    ),
    "seir": ({("E", "I"), ("I", "R")}, {**_LATENT, "I": "Infectious"}),
    "sir": ({("I", "R")}, {"I": "Infectious"}),
}
"""The flows by which each is known, and the names of its cases."""

SERIES = {
    "infections": "New infections",
    "incidence": "New infections",
    "cumulative_infections": "Infections so far",
    "households_infected": "Households infected",
    "r_t": "R: people infected by one case",
    "r_t_home": "R at home",
    "r_t_outside": "R outside",
    "r_star": "R*: households infected by one",
    "r_star_day_0": "R* on day 0",
    "growth_rate": "Early growth per day",
    "growth_rate_day_0": "Growth per day on day 0",
    "share_infected_at_home": "Infections caught at home",
    "incidence_by_variant": "New infections by variant",
    "infections_by_variant": "Infections by variant",
    "share_by_variant": "Variants' shares of new infections",
    "infections_by_source": "Infections by earlier state",
    "control_factors": "Controls on transmission",
    "beta_int": "Transmission at home",
    "beta_ext": "Transmission outside",
    "take_off": "Chance of take-off",
}

PARTS_OF_OUTCOMES = {
    "total": "in all",
    "occupancy": "number at one time",
    "peak_occupancy": "most at one time",
    "peak_occupancy_day": "day of the peak",
}

KEYS = {
    "disease.preset": "Disease model",
    "disease.latent_days": "Days until infectious",
    "disease.prodromal_days": "Days infectious before symptoms",
    "disease.infectious_days": "Days infectious",
    "disease.prodromal_infectivity": "Infectivity before symptoms",
    "disease.detected": "Share of cases detected",
    "transmission.sitp": "Chance of infecting a housemate",
    "transmission.beta_int": "Transmission at home",
    "transmission.beta_ext": "Transmission outside",
    "transmission.density_exponent": "Dilution by household size",
    "transmission.doubling_time": "Doubling time in days",
    "transmission.growth_rate": SERIES["growth_rate"],
    "transmission.r_star": SERIES["r_star"],
    "start.prevalence": "Share infected at the start",
    "start.immunity": "Share immune at the start",
    "imports.rate": "Daily rate of imported infection",
    "population.max_size": "Largest household",
    "population.people": "Number of people",
    "run.days": "Length of the run",
    "run.start_date": "Start date",
}

PARTS_OF_KEYS = {
    "between": "factor outside",
    "within": "factor at home",
    "trigger.above": "level that starts it",
    "trigger.below": "level that lifts it",
    "trigger.delay": "days of delay",
    "delay.mean": "mean delay in days",
    "stay.mean": "mean stay in days",
    "mean_days": "mean days",
}

BY_CLASS = re.compile(
    r".*(probability|susceptibility|infectivity|_days|rate|coverage|outside_force)"
    r"|(disease\.infectivity|start\.shares)\..*|controls\.(within|between)"
)
"""The keys whose lists have an entry, or a row and a column, for each class."""

_FACTOR = re.compile(r"(within|between) (?:×([\d.e+-]+)|(by class|seasonal|varying))")


def compartment_names(flows: Flows) -> dict[str, str]:
    """Letters are named only if the flows are a preset's, since D may also stand for dead."""
    for own, names in PRESETS.values():
        if all(flow in flows for flow in own):
            return _ANY_PRESET | names | ({"V": "Vaccinated"} if ("S", "V") in flows else {})
    return {}


def in_words(name: str) -> str:
    """`reported_cases` as "Reported cases". Anything but such a name stays as it is."""
    if not re.fullmatch(r"[a-z]{2}[a-z0-9_]*", name):
        return name
    return name.replace("_", " ").capitalize()


def control_in_words(label: str) -> str:
    """The label that a control has by default, such as "Control (between ×0.1)", as a phrase."""

    def factor(found: re.Match[str]) -> str:
        place = "at home" if found[1] == "within" else "outside"
        if found[3]:
            return f"{found[3]} {place}"
        change = float(found[2]) - 1
        return f"{'up' if change > 0 else 'down'} {100 * abs(change):.4g}% {place}"

    if not (parts := re.fullmatch(r"Control \((.*)\)", label)) or not _FACTOR.match(parts[1]):
        return label
    return f"Transmission {_FACTOR.sub(factor, parts[1])}"
