"""`hhme plugins`."""

from hhme.cli import messages
from hhme.cli.options import AsJson
from hhme.cli.typer_app import plugin_commands
from hhme.extend.registry import KINDS, registry


def command(as_json: AsJson = False) -> None:
    """List the plugins, what they add, and any faults."""
    problems = [*registry.problems(), *plugin_commands()[1]]
    origins = registry.origins()
    faults = {name: [p.cause for p in problems if p.plugin == name] for name in origins}
    if as_json:
        messages.print_json(
            {n: {"origin": o, **_additions(n), "problems": faults[n]} for n, o in origins.items()}
        )
        return
    from hhme.cli.terminal import show_table, show_text

    for name, origin in origins.items():
        rows = [(kind, ", ".join(names)) for kind, names in _additions(name).items() if names]
        heading = f"{name} ({origin}){': BROKEN' if faults[name] else ''}"
        show_table(heading, (), rows or [("adds", "nothing")], prose=True)
    for problem in problems:
        show_text(problem)


def _additions(plugin: str) -> dict[str, list[str]]:
    offers = {f"{kind}s": registry.offers(kind) for kind in KINDS}
    return {kind: [n for n in of.items if of.owners[n] == plugin] for kind, of in offers.items()}
