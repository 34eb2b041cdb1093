"""Checking each table of a document against its schema."""

from typing import Any

from pydantic import ValidationError

from hhme.describe import display_names
from hhme.errors import InputError
from hhme.extend.registry import registry
from hhme.extend.settings import DataSettings
from hhme.scenario.document import Document
from hhme.scenario.faults import Fault, explain, home_of, shown
from hhme.scenario.lines import Key
from hhme.scenario.places import TOP_KEYS, Origin
from hhme.scenario.preset_arguments import argument_faults
from hhme.scenario.table_schemas import (
    GROWTH_KEYS,
    REPEATED,
    REQUIRED,
    REQUIRED_FOR_DATA_ALONE,
    SCHEMAS,
    not_exactly_one,
)

Tables = dict[Key, Any]
"""Checked settings, under (table,) or, where a table repeats, (table, position)."""

_MOST_FAULTS = 10


def checked_tables(document: Document, origin: Origin, known: Tables | None = None) -> Tables:
    """All tables, or an error that lists the faults. Those in `known` are not checked again."""
    tables, faults = inspect_tables(document, known)
    if faults:
        lines = [origin.describe(fault.key, fault.cause) for fault in faults[:_MOST_FAULTS]]
        if len(faults) > _MOST_FAULTS:
            lines.append(f"and {len(faults) - _MOST_FAULTS} more")
        raise InputError("\n".join(lines))
    return tables


def inspect_tables(document: Document, known: Tables | None = None) -> tuple[Tables, list[Fault]]:
    """The valid tables of a document, and the faults of the others."""
    tables: Tables = {}
    faults: list[Fault] = []
    for name, given in (dict[str, Any](start={}) | document).items():
        if name in ("name", "description") and not isinstance(given, str):
            faults.append(Fault((name,), f"must be text in quotes, not {shown(given)}"))
        elif name == display_names.TABLE:
            try:
                display_names.checked_display_names(given)
            except InputError as error:
                faults.append(Fault((name,), str(error)))
        elif kept := {key: table for key, table in (known or {}).items() if key[0] == name}:
            tables |= kept
        elif name not in (*TOP_KEYS, "sweep", "uncertain"):
            entries, found = inspect_table(name, given)
            tables |= entries
            faults += found
    hints = " ".join(fault.cause for fault in faults if fault.unknown)
    data_alone = bool(document.get("data")) and "run" not in document
    transmission = tables.get(("transmission",))
    if transmission is not None and transmission.growth_key is None and not data_alone:
        faults.append(Fault(("transmission",), not_exactly_one(GROWTH_KEYS, ())))
    required = REQUIRED_FOR_DATA_ALONE if data_alone else REQUIRED
    absent = [name for name in required if name not in document and f"mean {name!r}" not in hints]
    return tables, [*faults, *(Fault((name,), "this table is missing") for name in absent)]


def inspect_table(name: str, given: Any) -> tuple[Tables, list[Fault]]:
    """The valid entries of one table, and the faults of the others."""
    if name in SCHEMAS:
        schema, many = SCHEMAS[name], name in REPEATED
    elif name == "data":
        schema, many = DataSettings, True
    elif table := registry.offers("table").items.get(name):
        schema, many = table.schema, table.many
    else:
        hint = "" if isinstance(given, dict) else home_of(name)
        cause, *notes = str(registry.missing("table", name)).split("\n")
        return {}, [Fault((name,), "\n".join([cause + hint, *notes]), unknown=True)]
    if many and not isinstance(given, list):
        return {}, [Fault((name,), f"this table may repeat, so write it as [[{name}]]")]
    if not many and isinstance(given, list):
        return {}, [Fault((name,), f"there can be only one, so write it as [{name}]")]
    tables: Tables = {}
    faults = []
    for position, entry in enumerate(given if many else [given]):
        key: Key = (name, position) if many else (name,)
        if name == "data":
            schema = _schema_of_kind(entry, key)
            if isinstance(schema, Fault):
                faults.append(schema)
                continue
        try:
            tables[key] = schema.model_validate(entry)
        except ValidationError as error:
            faults += explain(error, schema, entry, key)
        if name == "disease" and isinstance(entry, dict):
            faults += argument_faults(entry)
    return tables, faults


def _schema_of_kind(entry: Any, key: Key) -> Any:
    """The schema of a [[data]] entry, or the fault of its kind."""
    if not isinstance(entry, dict):
        return DataSettings
    kinds = registry.offers("data_kind").items
    if "kind" not in entry:
        return Fault((*key, "kind"), f"this key is missing. Known: {', '.join(kinds)}")
    if (name := str(entry["kind"])) not in kinds:
        cause = str(registry.missing("data_kind", name)).replace("data_kind", "kind of data", 1)
        return Fault((*key, "kind"), cause)
    return kinds[name].schema
