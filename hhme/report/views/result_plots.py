"""Figures of one result."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hhme.arrays import Floats
from hhme.describe import checks
from hhme.errors import InputError, unknown_name
from hhme.report.data.result_data import ResultData
from hhme.report.views import canvas, overview

KINDS = ("prevalence", "incidence", "cumulative_infections", "attack_ratio", "calibration")
INFECTIONS = {
    "incidence": ("New infections", "Per person and day"),
    "cumulative_infections": ("Infections since day 0", "Per person"),
}


def plot(
    result: ResultData,
    kind: str,
    compartments: str | Sequence[str] | None = None,
    of: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    if kind not in KINDS:
        raise unknown_name("kind of plot", kind, KINDS)
    if compartments is not None and kind != "prevalence":
        raise InputError(f"a plot of {kind} has no compartments to choose")
    if kind in ("attack_ratio", "calibration"):
        if of is not None:
            raise InputError(f"a plot of {kind} has no class to choose")
        return (_attack_ratio if kind == "attack_ratio" else _calibration)(result, ax)
    if kind == "prevalence":
        chosen = None if compartments is None else checks.one_or_many(compartments)
        return prevalence(result, [of] if of or ax else groups(result), chosen, ax)
    title, unit = INFECTIONS[kind]
    curves = {
        group or overview.everyone(result): getattr(result, kind)(group)
        for group in ([of] if of else groups(result))
    }
    return _over_time(result, {title: curves}, unit, ax)


def groups(result: ResultData) -> list[str | None]:
    """Everyone, and then each class if there are several."""
    return [None, *result.classes] if len(result.classes) > 1 else [None]


def prevalence(
    result: ResultData,
    shown: Sequence[str | None],
    compartments: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Figure:
    names = compartments or overview.passing_compartments(result)
    curves = {
        of or overview.everyone(result): {name: result.prevalence(name, of) for name in names}
        for of in shown
    }
    return _over_time(result, curves, "Share of people", ax, result.compartments)


def _over_time(
    result: ResultData,
    curves_by_title: Mapping[str, Mapping[str, Floats]],
    unit: str,
    own: Axes | None,
    colour_order: Sequence[str] = (),
) -> Figure:
    axes = canvas.panels(len(curves_by_title), own)
    time = canvas.TimeAxis(result.start_date, result.days[-1])
    days, marker = time.at(result.days), "o" if len(result.days) < 8 else ""
    for ax, (title, curves) in zip(axes, curves_by_title.items(), strict=True):
        order = list(colour_order or curves)
        entries: list[canvas.Entry] = [
            (ax.plot(days, values, marker=marker, **canvas.line_style(order.index(name)))[0], name)
            for name, values in curves.items()
        ]
        policies = time.mark(ax, result.policies)
        time.dress(ax)
        canvas.label(ax, title, y=unit)
    canvas.percent_axis(axes)
    return canvas.finish(axes[0], own is None, entries, policies)


def _attack_ratio(result: ResultData, ax: Axes | None) -> Figure:
    ratios = {
        "Over the run": result.secondary_attack_ratio(),
        "From one introduction": result.secondary_attack_ratio(single_introduction=True),
    }
    return _by_size("Secondary attack ratio", "Share of housemates", ratios, ax)


def _calibration(result: ResultData, ax: Axes | None) -> Figure:
    fit = result.calibration
    if not fit.sitp_fitted:
        raise InputError("this run was not calibrated to a sitp, so there is no fit to plot")
    chances = {"Fitted": fit.sitp_fitted, "Target": fit.sitp_target}
    return _by_size("SITP against its target", "Chance per housemate", chances, ax)


def _by_size(
    title: str, unit: str, series: Mapping[str, Mapping[int, float]], own: Axes | None
) -> Figure:
    [ax] = canvas.panels(1, own)
    entries: list[canvas.Entry] = []
    for number, (name, by_size) in enumerate(series.items()):
        sizes = sorted(by_size)
        style = canvas.line_style(number, joined=name != "Target")
        [line] = ax.plot(sizes, [by_size[n] for n in sizes], marker="oD"[number], **style)
        entries.append((line, name))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    canvas.label(ax, title, "Household size", unit)
    if highest := max(max(by_size.values(), default=0) for by_size in series.values()):
        ax.set_ylim(top=1.08 * highest)
    elif not any(series.values()):
        ax.set(xticks=[], ylim=(0, 1))
        message = "No infected household has housemates"
        ax.text(0.5, 0.5, message, ha="center", transform=ax.transAxes)
    canvas.percent_axis([ax])
    return canvas.finish(ax, own is None, entries)
