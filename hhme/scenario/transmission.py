"""From the [transmission] table to a calibrated model, with as little repeated work as can be."""

from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from hhme.scenario.places import Origin
from hhme.scenario.table_schemas import GROWTH_KEYS, TransmissionTable

if TYPE_CHECKING:
    from hhme.model.model import Model

# A model does not record all that decided its rates, such as whether the exponent was held fixed.
_FITTED_TO: "WeakKeyDictionary[Model, TransmissionTable]" = WeakKeyDictionary()
_PARTS = ("population", "disease", "mixing", "backend")


def unfitted(parts: dict[str, Any], table: TransmissionTable, reuse: "Model | None") -> "Model":
    """The model with the rates that are given outright. It shares what it can with `reuse`."""
    from hhme.model.model import Model

    rates = table.model_dump(include={"beta_int", "beta_ext", "denominator"})
    rates["density_exponent"] = table.density_exponent or 0.0
    if reuse is None:
        return Model(**parts, **rates)
    changes = {name: part for name, part in parts.items() if getattr(reuse, name) != part}
    return reuse.replace(**changes, **rates)


def fitted(
    model: "Model", table: TransmissionTable, reuse: "Model | None", origin: Origin
) -> "Model":
    earlier = None
    if reuse is not None and all(getattr(reuse, n) == getattr(model, n) for n in _PARTS):
        earlier = _FITTED_TO.get(reuse)
    if reuse is not None and earlier == table:
        return reuse
    target = table.growth_key
    if reuse is not None and earlier and target != "beta_ext" and _home(earlier) == _home(table):
        model = reuse
    elif table.sitp is not None:
        with origin.at("transmission", "sitp"):
            model = model.calibrate(sitp=table.sitp, density_exponent=table.density_exponent)
    if target != "beta_ext":
        with origin.at("transmission", target):
            model = model.calibrate(**{target: getattr(table, target)})
    _FITTED_TO[model] = table
    return model


def _home(table: TransmissionTable) -> dict[str, Any]:
    return table.model_dump(exclude=set(GROWTH_KEYS))
