"""Figures of one result."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hhme.arrays import Floats
from hhme.describe import checks
from hhme.errors import InputError, unknown_name
from hhme.report.data.named_series import added_series, named_series
from hhme.report.data.result_data import Classes, ResultData
from hhme.report.formatting import unused
from hhme.report.views import canvas, overview, policy_periods
from hhme.report.views.wording import Wording

KINDS = ("prevalence", "incidence", "cumulative_infections", "attack_ratio", "calibration")
INFECTIONS = {"incidence": "Per person and day", "cumulative_infections": "Per person"}


def plot(
    result: ResultData,
    words: Wording,
    kind: str,
    compartments: str | Sequence[str] | None = None,
    of: Classes = None,
    ax: Axes | None = None,
) -> Figure:
    if kind not in KINDS and kind not in result.series_names and not _family(result, kind):
        raise unknown_name("kind of plot", kind, dict.fromkeys([*KINDS, *result.series_names]))
    if compartments is not None and kind != "prevalence":
        raise InputError(f"a plot of {kind} has no compartments to choose")
    if kind in ("attack_ratio", "calibration"):
        if of is not None:
            raise InputError(f"a plot of {kind} has no class to choose")
        return (_attack_ratio if kind == "attack_ratio" else _calibration)(result, ax)
    if kind == "prevalence":
        chosen = None if compartments is None else checks.one_or_many(compartments)
        return prevalence(
            result, words, [of] if of is not None or ax else groups(result), chosen, ax
        )
    if kind not in INFECTIONS:
        return _named(result, words, kind, of, ax)
    curves = {
        group_name(result, words, group): getattr(result, kind)(group)
        for group in (groups(result) if of is None else [of])
    }
    return _over_time(result, words, {words.series(kind): curves}, INFECTIONS[kind], ax)


def overall(result: ResultData, words: Wording, name: str) -> Figure:
    """One series for everyone, in people if there is a head count."""
    unit, people, as_share = scale_of(result, name, result.people is not None, always=True)
    curves = {words.series(name): {"": result.series(name, people=people)}}
    return _over_time(result, words, curves, unit, None, as_share=as_share)


def further_kinds(result: ResultData) -> dict[str, str]:
    """The plots that come with variants, outcomes and policies, each with a safe file name."""
    families = ["incidence_by_variant", "share_by_variant", "infections_by_source"]
    kinds = [
        *(family for family in families if _family(result, family)),
        *result.outcome_rates,
        *(f"{name}.occupancy" for name in result.occupancies),
        *result.policy_series,
        *result.policy_series_by_class,
    ]
    return figure_files(kinds, (*KINDS, "control_factors"))


def figure_files(names: Sequence[str], taken: Sequence[str]) -> dict[str, str]:
    """For each name, one that differs from the others and from those `taken` on any system."""
    stems: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^a-z0-9_-]+", "_", name.lower())[:60]
        stems[name] = f"{stem}.{len(stems)}" if stem in (*taken, *stems.values()) else stem
    return {name: f"{stem}.png" for name, stem in stems.items()}


def group_name(result: ResultData, words: Wording, of: Classes) -> str:
    """No two classes share one, even if they have the same display name."""
    names = {None: overview.everyone(result)} | distinct(result.classes, words.name)
    chosen = (
        [None]
        if of is None
        else [checks.class_name(name, result.classes) for name in checks.one_or_many(of)]
    )
    return " and ".join(names[name] for name in chosen)


def distinct(names: Sequence[str], display: Callable[[str], str]) -> dict[Any, str]:
    """The display name of each, numbered where two are the same."""
    found: dict[str, str] = {}
    for name in names:
        found[name] = unused(display(name), ["Everyone", *found.values()])
    return found


def scale_of(
    result: ResultData, name: str, counted: bool, always: bool = False
) -> tuple[str, bool, bool]:
    """A series' unit, whether it is drawn as people, and whether as per cents.

    With `counted`, outcomes and policies' series are drawn as people, and `always` the rest too.
    """
    series = named_series(result)[name]
    if not series.per_person:
        share = name.startswith(("share_", "households_infected"))
        factor = "Factor (1 is no change)" * name.startswith("control_factors.")
        return "Share" if share else factor, False, share
    if counted and (always or name in added_series(result)):
        return "People a day" if series.daily else "People", True, False
    return "Per person and day" if series.daily else "Per person", False, True


def _family(result: ResultData, kind: str) -> dict[str, str]:
    """The series whose names start with `kind` and a dot, by the rest of the name."""
    names = (name for name in result.series_names if name.startswith(f"{kind}."))
    return {name.removeprefix(f"{kind}."): name for name in names}


def _named(result: ResultData, words: Wording, kind: str, of: Classes, ax: Axes | None) -> Figure:
    lines: dict[str, tuple[str, Classes]]
    series = named_series(result).get(kind)
    if series is None:
        family = _family(result, kind)
        labels = distinct(list(family), words.compartment)
        lines = {labels[member]: (name, of) for member, name in family.items()}
    elif kind == "r_t" and kind not in result.compartments:
        lines = {"In all": (kind, of), "At home": ("r_t_home", of), "Outside": ("r_t_outside", of)}
    else:
        shown = groups(result) if of is None and series.values.ndim == 2 else [of]
        lines = {group_name(result, words, group): (kind, group) for group in shown}
    unit, people, as_share = scale_of(result, next(iter(lines.values()))[0], bool(result.people))
    curves = {label: result.series(*line, people=people) for label, line in lines.items()}
    title = words.series(kind) + f": {group_name(result, words, of)}" * (not series and bool(of))
    factors = kind.startswith("control_factors")
    figure = _over_time(result, words, {title: curves}, unit, ax, (), as_share, marked=not factors)
    if kind == "r_t" or factors:
        ax = ax or figure.axes[0]
        ax.axhline(1, color="0.4", linewidth=0.8)
        ax.set_ylim(top=max(ax.get_ylim()[1], 1.05))
    return figure


def groups(result: ResultData) -> list[str | None]:
    """Everyone, and then each class if there are several."""
    return [None, *result.classes] if len(result.classes) > 1 else [None]


def prevalence(
    result: ResultData,
    words: Wording,
    shown: Sequence[Classes],
    compartments: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Figure:
    names = compartments or overview.passing_compartments(result)
    labels = distinct(result.compartments, words.compartment)
    curves = {}
    for of in shown:
        own = {name: result.prevalence(name, of) for name in names}
        curves[group_name(result, words, of)] = {labels[name]: own[name] for name in own}
    return _over_time(result, words, curves, "Share of people", ax, list(labels.values()))


def _over_time(
    result: ResultData,
    words: Wording,
    curves_by_title: Mapping[str, Mapping[str, Floats]],
    unit: str,
    own: Axes | None,
    colour_order: Sequence[str] = (),
    as_share: bool = True,
    marked: bool = True,
) -> Figure:
    axes = canvas.panels(len(curves_by_title), own)
    time = canvas.TimeAxis(result.start_date, result.days[-1])
    days, marker = time.at(result.days), "o" if len(result.days) < 8 else ""
    spans = policy_periods.few_periods(policy_periods.acting(result), words) if marked else []
    for ax, (title, curves) in zip(axes, curves_by_title.items(), strict=True):
        order = list(colour_order or curves)
        entries: list[canvas.Entry] = [
            (ax.plot(days, values, marker=marker, **canvas.line_style(order.index(name)))[0], name)
            for name, values in curves.items()
        ]
        canvas.uncover(entries)
        policies = time.mark(ax, spans)
        time.dress(ax)
        canvas.label(ax, title, y=unit)
    (canvas.percent_axis if as_share else canvas.number_axis)(axes)
    return canvas.finish(axes[0], own is None, [e for e in entries if e[1]], policies)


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
    canvas.uncover(entries)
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
