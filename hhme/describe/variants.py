"""The rules that a disease's variants must follow."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from hhme.describe import checks
from hhme.errors import HhmeWarning, InputError, concerning

if TYPE_CHECKING:
    from hhme.describe.disease import Disease


def listed_variants(given: object) -> dict[str, tuple[str, ...]]:
    with concerning("variants"):
        if not isinstance(given, Mapping):
            raise InputError("variants must map names to lists of infectious compartments")
        return {
            name: checks.names([own] if isinstance(own, str) else own, f"variant {name}")
            for name, own in zip(checks.names(given, "variants"), given.values(), strict=True)
        }


def check_variants(disease: "Disease") -> None:
    """Each infectious compartment, infection and entry compartment belongs to one variant."""
    variants = disease.variants
    entered_by: dict[str, str | None] = {}
    for i, infection in enumerate(disease.infections):
        what = f"infection {infection.source} → {infection.target}"
        with concerning("infections", i, "variant"):
            if infection.variant is None and variants:
                raise InputError(f"{what} needs a variant: one of {', '.join(variants)}")
            if infection.variant is not None:
                checks.position(infection.variant, list(variants), "variant")
            if entered_by.setdefault(infection.target, infection.variant) != infection.variant:
                raise InputError(f"two variants lead to {infection.target}; each needs its own")
    if not variants:
        _warn_of_shared_force(disease)
        return
    listed = [name for own in variants.values() for name in own]
    for variant, own in variants.items():
        with concerning("variants", variant):
            for name in own:
                checks.position(name, disease.compartments, "compartment")
                if listed.count(name) > 1:
                    raise InputError(f"{name} is listed under two variants")
            if not own or variant not in entered_by.values():
                raise InputError(f"the variant {variant!r} needs a compartment and an infection")
    with concerning("variants"):
        if stray := [name for name in disease.infectious if name not in listed]:
            raise InputError(f"{stray[0]} is infectious, so it must be listed under a variant")
        first, origin = next(iter(variants)), disease.susceptible[0]
        if not any((i.source, i.variant) == (origin, first) for i in disease.infections):
            raise InputError(f"the first variant, {first!r}, must be able to infect {origin}")


def _warn_of_shared_force(disease: "Disease") -> None:
    for source in disease.susceptible:
        shares = [np.ravel(i.susceptibility) for i in disease.infections if i.source == source]
        comparable = len({len(share) for share in shares} - {1}) <= 1
        if len(shares) > 1 and comparable and np.max(sum(shares)) > 1 + 1e-9:
            warnings.warn(
                f"the infections from {source} have susceptibilities that add up to more than 1, "
                "and every case drives all of them. If they are different strains, declare "
                "variants; if they are branches, give each its share",
                HhmeWarning,
                stacklevel=5,
            )
