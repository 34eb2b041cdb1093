"""From the [transmission] table to a calibrated model, repeating no work of a related model."""

from typing import TYPE_CHECKING, Any

from hhme.scenario.places import Origin
from hhme.scenario.table_schemas import TransmissionTable

if TYPE_CHECKING:
    from hhme.model.model import Model
    from hhme.stepping.tasks import Task

_STRUCTURE = ("population", "disease", "mixing", "backend", "denominator")


def uncalibrated(parts: dict[str, Any], table: TransmissionTable, reuse: "Model | None") -> "Model":
    """The model with the rates that are given outright. It shares what it can with `reuse`."""
    from hhme.model.model import Model

    rates = {name: getattr(table, name) for name in ("beta_int", "beta_ext", "denominator")}
    rates["density_exponent"] = table.density_exponent or 0.0
    if reuse is None:
        return Model(**parts, **rates)
    changes = {name: part for name, part in parts.items() if getattr(reuse, name) != part}
    return reuse.replace(**changes, **rates)


def calibrated(
    model: "Model", table: TransmissionTable, reuse: "Model | None", origin: Origin
) -> "Model":
    from hhme.stepping.tasks import solve_alone

    return solve_alone(calibration(model, table, reuse, origin))


def calibration(
    model: "Model", table: TransmissionTable, reuse: "Model | None", origin: Origin
) -> "Task[Model]":
    """`model` calibrated to the table's targets, starting from `reuse` if that meets any."""
    from hhme.model.model import calibrating

    key = table.growth_key
    target = {} if key is None or key == "beta_ext" else {key: getattr(table, key)}
    if reuse is not None and not _same_at_home(reuse, model, table):
        reuse = None
    same_target = reuse is not None and reuse.calibration.growth_target == target
    if reuse is not None and same_target and (target or reuse.beta_ext == table.beta_ext):
        return reuse
    if reuse is not None and target:
        model = reuse
    elif table.sitp is not None:
        with origin.at("transmission", "sitp"):
            exponent = table.density_exponent
            model = yield from calibrating(model, sitp=table.sitp, density_exponent=exponent)
    if target:
        with origin.at("transmission", *target):
            model = yield from calibrating(model, **target)
    return model


def _same_at_home(reuse: "Model", model: "Model", table: TransmissionTable) -> bool:
    """Whether `reuse` already has the rates within households that the table gives `model`."""
    if any(getattr(reuse, name) != getattr(model, name) for name in _STRUCTURE):
        return False
    fit, same_exponent = reuse.calibration, reuse.density_exponent == model.density_exponent
    if table.sitp is None:
        return not fit.sitp_target and same_exponent and reuse.beta_int == model.beta_int
    targets = table.sitp if isinstance(table.sitp, dict) else dict(enumerate(table.sitp, 2))
    if not targets or fit.sitp_target != targets:
        return False
    if table.density_exponent is None:
        return not fit.exponent_given
    return fit.exponent_given and same_exponent
