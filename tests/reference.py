"""Comparing a run's summary with a reference answer, within the reference's own tolerances."""

_RELATIVE = ("beta_int", "density_exponent", "beta_ext", "growth_rate", "r_star")


def assert_matches(summary: dict, expected: dict) -> None:
    """Every figure of `expected` must be in `summary`, which may have more."""
    assert expected, "the reference is empty"
    misses = []
    for key, wanted in _figures(expected):
        found = summary
        for part in key:
            assert part in found, f"the summary has no {'.'.join(key)}"
            found = found[part]
        if isinstance(wanted, list):
            if len(found) != len(wanted) or not all(map(_same_day, found, wanted)):
                misses.append(f"{'.'.join(key)}: {found!r}, for {wanted!r} ± 0.05")
            continue
        if key[0] in _RELATIVE:
            allowed = 1e-6 * abs(wanted)
        elif key[0] == "peak_day" or key[-1].endswith("_day"):
            allowed = 0.05
        else:
            allowed = 1e-4 * abs(wanted) + 1e-9
        if found is None or not abs(found - wanted) <= allowed:
            misses.append(f"{'.'.join(key)}: {found!r}, for {wanted!r} ± {allowed:.2g}")
    assert not misses, "\n".join(misses)


def _same_day(found, wanted):
    return abs(found - wanted) <= 0.05


def _figures(table, above=()):
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _figures(value, (*above, name))
        else:
            yield (*above, name), value
