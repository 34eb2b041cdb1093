"""Calibration as a task, so that many models can share its heavy parts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from hhme.calibrate.growth import beta_for_r_star, beta_for_rate
from hhme.calibrate.sitp_fit import fit_sitp, sitp_targets
from hhme.calibrate.targets import Calibration
from hhme.describe import checks
from hhme.errors import InputError, concerning
from hhme.model.engine import Engine
from hhme.stepping.tasks import Task


def calibrate(
    engine: Engine,
    record: Calibration,
    sitp: Sequence[float] | Mapping[int, float] | None = None,
    density_exponent: float | None = None,
    doubling_time: float | None = None,
    growth_rate: float | None = None,
    r_star: float | None = None,
) -> Task[tuple[Engine, Calibration]]:
    """The engine with rates that meet the targets of `Model.calibrate`, and the new `record`."""
    given = {"doubling_time": doubling_time, "growth_rate": growth_rate, "r_star": r_star}
    target = {
        name: checks.number(value, name, 0 if name == "r_star" else -math.inf)
        for name, value in given.items()
        if value is not None
    }
    if len(target) > 1:
        raise InputError(f"give only one growth target, not {' and '.join(target)}")
    if sitp is None and (density_exponent is not None or not target):
        raise InputError("calibrate needs sitp, or a growth target without density_exponent")
    if doubling_time == 0:
        raise InputError("doubling_time must not be 0", parameter=["doubling_time"])
    if target:
        engine.check_fits()
    if sitp is not None:
        if density_exponent is not None:
            density_exponent = checks.number(density_exponent, "density_exponent", 0, 3)
        with concerning("sitp"):
            targets = sitp_targets(sitp)
            fit = yield from fit_sitp(engine.sitp(), targets, density_exponent)
            engine = engine.with_rates(beta_int=fit.beta, density_exponent=fit.exponent)
        record = Calibration(targets, fit.chances, exponent_given=density_exponent is not None)
    if not target:
        return engine, record
    linear = engine.linearisation()
    rate = math.log(2) / doubling_time if doubling_time else target.get("growth_rate")
    with concerning(*target):
        if rate is None:
            beta_ext = yield from beta_for_r_star(linear, target["r_star"])
        else:
            beta_ext = yield from beta_for_rate(linear, rate)
    return engine.with_rates(beta_ext=beta_ext), replace(record, growth_target=target)
