"""`hhme check`."""

import math
import sys
from contextlib import redirect_stdout

from hhme import limits
from hhme.backends import get_backend
from hhme.cli import messages
from hhme.cli.options import AsJson, Backend, ScenarioName


def command(source: ScenarioName, as_json: AsJson = False, backend: Backend = "default") -> None:
    """Check a scenario and show its size, without projecting it."""
    from hhme.scenario.scenario import Scenario

    with redirect_stdout(sys.stderr):
        scenario = Scenario.load(source)
        estimate = scenario.estimate(backend) if scenario.has_run else None
        small = estimate is None or estimate.states <= limits.CALIBRATED_STATES
        if small and scenario.has_run and any(data.uses_projection for data in scenario.data):
            from hhme.fitting.posterior import check_data

            check_data(scenario)
        elif scenario.data and small:
            scenario.check_data()
    observations = [data.observations for data in scenario.data]
    points = math.prod(map(len, scenario.sweep.values()))
    solver = get_backend(backend)
    at_rest = solver.processes * solver.bytes_at_rest
    if as_json:
        figures = {} if estimate is None else estimate._asdict()
        figures |= {} if estimate is None else {"peak_memory": estimate.memory + at_rest}
        figures |= {"observations": observations} if observations else {}
        messages.print_json({**figures, "sweep_points": points})
        return
    from hhme.cli.terminal import show_table, show_text

    people = scenario.population
    households = f"{len(people.shares):,} compositions of up to {people.sizes.max()} people"
    understood = {"Households": people.understood, "Contacts": scenario.mixing.understood}
    rows = [
        ("Classes", ", ".join(people.classes)),
        ("Households", f"{'synthetic; ' * people.synthetic}{households}"),
        *((f"{what} read as", line) for what, line in understood.items() if line),
        ("Compartments", " ".join(scenario.disease.reported)),
        *(("Data", f"{number:,} independent observations") for number in observations),
        *([("Days", f"{scenario.projection['days']:g}")] if scenario.has_run else []),
        *(("Policy", policy.label) for policy in scenario.policies),
        *([("Sweep", f"{points:,} points; the figures are for one run")] if scenario.sweep else []),
    ]
    if estimate is not None:
        peak = size_in_words(estimate.memory + at_rest)
        rows += [
            ("States", f"{estimate.states:,}"),
            ("Memory", f"about {peak}, of which the model takes {size_in_words(estimate.memory)}"),
            ("Time", f"{time_in_words(estimate.seconds)} on one core, after start-up"),
        ]
    show_table(f"{scenario.name} is a valid scenario", (), rows, prose=True)
    if estimate is not None and (not small or scenario.mixing.home_groups):
        from hhme.model.model import Model

        model = Model(people, scenario.disease, scenario.mixing).under(scenario.policies)
        if advice := model.advice_on_size:
            show_text(advice)
    if not small:
        show_text("Only a run can tell whether the calibration targets and the start can be met.")


def size_in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{math.ceil(size / 1e6)} MB"


def time_in_words(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60), ("seconds", 1)):
        if seconds >= 1.5 * length:
            return f"roughly {seconds / length:,.0f} {unit}"
    return "a second or less"
