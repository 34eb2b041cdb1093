"""What a model was calibrated to, and how closely it fits."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Calibration:
    """Targets and fitted values. A part is empty where the rates were given directly."""

    sitp_target: Mapping[int, float] = field(default_factory=dict)
    """By household size."""
    sitp_fitted: Mapping[int, float] = field(default_factory=dict)
    growth_target: Mapping[str, float] = field(default_factory=dict)
    """At most one entry: doubling_time, growth_rate or r_star."""
    exponent_given: bool = field(default=False, compare=False)
    """Whether the density exponent was held fixed while `beta_int` was fitted."""

    @property
    def sitp_residuals(self) -> dict[int, float]:
        """Fitted minus target, by household size."""
        return {size: fit - self.sitp_target[size] for size, fit in self.sitp_fitted.items()}
