"""An example for each study. Its module is loaded only to draw."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path

import hhme

# Each study's module and caption.
_STUDIES = {
    "growth": ("growth_figure", "Fig 1: early exponential growth"),
    "controls": ("controls", "Figs 2 and 3: controls within and between households"),
    "support-bubbles": ("support_bubbles", "Fig 4: support bubbles"),
    "christmas": ("christmas", "Figs 5 and 6: no relaxation and five Christmas policies"),
    "isolation": ("isolation", "Fig 7: out-of-household isolation"),
}


def _scenario(study: str) -> Path:
    return Path(__file__).parent / "examples" / f"paper-{study}.toml"


def _draw(study: str, folder: Path, progress: Callable[[float], None] | None) -> Sequence[Path]:
    module = import_module(f"hhme_paper.{_STUDIES[study][0]}")
    table = module.compute(hhme.Scenario.load(_scenario(study)), progress)
    return import_module("hhme_paper.drawing").save(folder, study, table, module.draw(table))


@hhme.hookimpl
def hhme_examples() -> dict[str, hhme.Example]:
    return {
        f"paper-{study}": hhme.Example(
            f"Hilton et al. (2022), {text}", _scenario(study), partial(_draw, study)
        )
        for study, (_, text) in _STUDIES.items()
    }
