"""The few numbers that decide each step. In Python they would cost as much as a small step."""

from hhme.arrays import Floats
from hhme.kernels.decorators import kernel


@kernel
def relative_error(sizes: Floats, imports: float) -> float:
    """From the 1-norms over active and over all states: the error relative to the infected mass.

    Row 0 is for `H`, and row 1 for its error. A few minutes' worth of imports is the least mass
    that counts, or an epidemic could never start from nothing.
    """
    overall, active = (
        sizes[1, 1] / sizes[0, 1],
        sizes[1, 0] / (sizes[0, 0] + 1e-3 * imports + 1e-200),
    )
    return float(active if active > overall else overall)


@kernel
def step_error(sizes: Floats, readings: Floats, imports: float, fastest_rate: float) -> float:
    """The worst of a step's errors. Row 0 of each array is for `H`, and row 1 for its error.

    Beside `relative_error`, each reading counts against itself, so that a small compartment is
    right too; more loosely, as such errors do not build up. The floor falls as rates rise, since a
    brief stage holds few people and passes on many.
    """
    floor = 1e-3 * (sizes[0, 0] + imports + 1e-200) / max(1.0, fastest_rate / 10)
    worst = relative_error(sizes, imports)
    for n in range(readings.shape[1]):
        error = abs(readings[1, n]) / (abs(readings[0, n]) + floor) / 10
        worst = error if error > worst else worst
    return worst


@kernel
def fastest_change(weights: Floats, imports: Floats, readings: Floats, slopes: Floats) -> float:
    """The greatest rate at which a variant's cases grow or fall, or susceptible people fall.

    Each row of `weights` gives one of those from the readings, and the variants come first.
    """
    fastest = 1e-9
    for n in range(len(weights)):
        people = slope = 0.0
        for m in range(len(readings)):
            people += weights[n, m] * readings[m]
            slope += weights[n, m] * slopes[m]
        if n < len(imports):
            # A variant that only flows feed starts from nothing, too.
            rate = abs(slope) / (abs(people) + imports[n] + 1e-200 + 1e-3 * (slope > 0) * slope)
        else:
            rate = -slope / (abs(people) + 1e-6)
        if rate > fastest:
            fastest = rate
    return fastest
