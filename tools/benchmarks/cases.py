"""Every case: what it needs, and how to run it."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from benchmarks import comparisons
from benchmarks.bench import ONE_BLAS_THREAD, Bench

Rows = Callable[[Bench], list[dict]]

_ONE_THREAD = {"HHME_THREADS": "1", **ONE_BLAS_THREAD}
_PETSC = ("mpi4py", "petsc4py", "slepc4py")
_KINDS = (
    *("plain", "large", "kept distributions", "waning", "isolation", "support bubbles"),
    *("temporary bubbles", "stiff", "petsc", "variants", "quarantine", "home groups"),
)


class Case(NamedTuple):
    summary: str
    run: Rows
    files: tuple[str, ...] = ()
    quick: bool = False
    libraries: tuple[str, ...] = ()
    for_any_checkout: bool = True
    """Whether it uses only the released interface, and gives times that `--against` can compare."""

    def obstacle(self, shared: Path) -> str | None:
        """Why it cannot run here."""
        absent = [str(shared / name) for name in self.files if not (shared / name).exists()]
        absent += [name for name in self.libraries if find_spec(name) is None]
        return f"needs {', '.join(absent)}" if absent else None


def _whole(function: str) -> Rows:
    return lambda bench: bench.call(function)


def _large(function: str) -> Rows:
    return lambda bench: bench.call(function, bench.max_size)


def _by_threads(bench: Bench, function: str, *arguments: object) -> dict:
    return {
        threads: bench.call(function, *arguments, env={"HHME_THREADS": str(threads)})
        for threads in sorted({1, bench.cores})
    }


def _step_row(bench: Bench, label: str, households: str | int) -> dict:
    found = _by_threads(bench, "steps.measure", households)
    nanoseconds = {threads: each["nanoseconds"] for threads, each in found.items()}
    return {"case": label, **found[bench.cores], "nanoseconds": nanoseconds}


def _steps(bench: Bench) -> list[dict]:
    return [_step_row(bench, name, name) for name in ("uk", "support bubbles")]


def _scaling(bench: Bench) -> list[dict]:
    sizes = range(2, (bench.max_size or 6) + 1)
    rows = [_step_row(bench, f"nine bands, sizes to {size}", size) for size in sizes]
    rows[-1]["triad"] = _by_threads(bench, "steps.bandwidth")
    return rows


def _estimates(bench: Bench) -> list[dict]:
    kinds = [name for name in _KINDS if name != "petsc" or all(map(find_spec, _PETSC))]
    return [
        bench.call("estimates.measure", name, bench.max_size, env=_ONE_THREAD) for name in kinds
    ]


def _ratios(function: str) -> Rows:
    return lambda bench: bench.call(function, bench.max_size, env=_ONE_THREAD)


def _files(name: str, data: str) -> tuple[str, ...]:
    return f"reference/{name}.toml", f"reference/{name}.json", f"data/{data}.csv"


_UK = _files("cases/uk", "england-wales-2")
_PUBLISHED = (*_UK, *_files("cases/uk-as-published", "england-wales-2"))
_BUBBLES = (*_UK, *_files("cases/support-bubbles", "england-wales-2"))
_TRIPLES = _files("cases/christmas", "england-sizes")
_CENSUS = _files("large/census-nine-bands", "england-wales-9")
_CHRISTMAS = _files("large/christmas-by-age-12", "england-wales-2")
_CONTACTS = tuple(
    f"data/as-published/{name}"
    for name in (
        "MUestimates_home_2.xlsx",
        "MUestimates_all_locations_2.xlsx",
        "United Kingdom-2019.csv",
    )
)

CASES = {
    "uk": Case("uk from assembly to day 90, warm", comparisons.uk, _PUBLISHED, True),
    "sweep": Case("a 20×20 sweep of controls", comparisons.sweep, _PUBLISHED, True),
    "ensemble": Case(
        "2,000 draws of uk, each recalibrated", _whole("ensembles.run"), _UK, for_any_checkout=False
    ),
    "draws": Case(
        "20,000 draws, for proportion and memory",
        _whole("ensembles.many"),
        _UK,
        for_any_checkout=False,
    ),
    "mobility": Case(
        "a daily mobility series", _whole("mobility.run"), _UK, True, for_any_checkout=False
    ),
    "bubbles": Case("a support-bubble point", comparisons.support_bubbles, _BUBBLES, True),
    "triples": Case("one-class triples of up to 12 people", comparisons.triples, _TRIPLES, True),
    "outcomes": Case(
        "what three outcomes add to uk", _whole("outcomes.run"), _UK, for_any_checkout=False
    ),
    "command": Case("`hhme run uk` as a whole process", _whole("commands.run_uk"), _UK, True),
    "refusal": Case("refusing an oversized model", _whole("commands.refusal"), (), True),
    "cold": Case("the first call in a new Python", _whole("commands.cold_start"), _UK, True),
    "compile": Case("first use, with no cached kernels", _whole("commands.compilation"), _UK),
    "steps": Case(
        "cost per state and evaluation, in two classes",
        _steps,
        _BUBBLES,
        True,
        for_any_checkout=False,
    ),
    "scaling": Case(
        "the same from 10³ to 10⁷ states, and the bandwidth",
        _scaling,
        _CENSUS,
        for_any_checkout=False,
    ),
    "census": Case("nine age bands, 14.7 million states", _large("large.census"), _CENSUS),
    "contacts": Case(
        "the same with the UK's contacts", _large("large.real_contacts"), _CENSUS + _CONTACTS
    ),
    "nine-grouped": Case(
        "the nine bands with cases in two groups",
        _whole("age_bands.nine"),
        _CENSUS,
        for_any_checkout=False,
    ),
    "sixteen": Case(
        "sixteen bands with cases in two groups",
        _whole("age_bands.sixteen"),
        for_any_checkout=False,
    ),
    "averaging": Case(
        "the error of one to three groups, with the UK's contacts",
        _large("age_bands.errors"),
        _CENSUS + _CONTACTS,
        for_any_checkout=False,
    ),
    "christmas": Case("triples by age, 20 million states", _large("large.christmas"), _CHRISTMAS),
    "estimates": Case(
        "`hhme check` against runs of each kind",
        _estimates,
        _CENSUS + _BUBBLES,
        for_any_checkout=False,
    ),
    "waning": Case("waning against the same model without", _ratios("ratios.waning"), _CENSUS),
    "dated": Case("365 dated flows against 365 controls", _whole("ratios.dated_flows"), _UK),
    "petsc": Case(
        "one PETSc rank against one thread", _ratios("ratios.petsc"), _CENSUS, libraries=_PETSC
    ),
    "factorisation": Case("solves for models with cycles", _whole("factorisation.run"), _UK),
    "mpi": Case(
        "the nine bands on one rank and on two",
        _whole("mpi.run"),
        _UK + _CENSUS,
        libraries=_PETSC,
    ),
    "fits": Case(
        "a fit of Tecumseh, and a likelihood of Hong Kong",
        _whole("fitting.households"),
        ("planning/fits", "data/studies/tecumseh.csv", "data/studies/hong-kong.csv"),
    ),
    "england": Case(
        "the mode and the posterior of England's first wave",
        _whole("fitting.england"),
        tuple(
            f"data/studies/{x}.csv"
            for x in ("england-daily", "england-serology", "vo-serology", "netherlands")
        ),
    ),
    "coverage": Case("intervals on 400 simulated household studies", _whole("fitting.coverage")),
    "validators": Case("the simulator and percolation", _whole("ibm.run"), _UK + _TRIPLES),
    "danon2021": Case(
        "the study of Danon et al.",
        _whole("danon.run"),
        ("reference/danon2021.csv", "data/as-published/HHSizes.csv"),
    ),
    "hill2023": Case(
        "the study of Hill",
        _whole("hill.run"),
        ("reference/hill2023.csv", "data/england-wales-3.csv"),
    ),
    "leng2021": Case(
        "the study of Leng et al.",
        _whole("leng.run"),
        ("reference/leng2021.csv", "data/leng-sample.csv"),
    ),
}
