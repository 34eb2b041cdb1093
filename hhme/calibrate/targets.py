"""What a model was calibrated to, and how closely it fits."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Calibration:
    """The targets of `Model.calibrate` and its fit. A part is empty where rates were given.

    Attributes
    ----------
    sitp_target
        By household size, the target chance that one case directly infects one given housemate.
    sitp_fitted
        By household size, that chance in the fitted model.
    growth_target
        At most one entry: "doubling_time" in days, "growth_rate" per day, or "r_star".
    """

    sitp_target: Mapping[int, float] = field(default_factory=dict)
    sitp_fitted: Mapping[int, float] = field(default_factory=dict)
    growth_target: Mapping[str, float] = field(default_factory=dict)
    exponent_given: bool = field(default=False, compare=False)

    @property
    def sitp_residuals(self) -> dict[int, float]:
        """Fitted minus target, by household size."""
        return {size: fit - self.sitp_target[size] for size, fit in self.sitp_fitted.items()}
