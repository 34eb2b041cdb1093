"""What validators share: a model as plain arrays, its start, repeated runs and their margins.

Attributes
----------
FALSE_ALARMS
    The nominal chance that a correct model fails a validation.
FEWEST_RUNS, MOST_RUNS
    The limits on a validation's number of runs.
FEWEST_HOUSEHOLDS
    The least number of households in a validation's run.
"""

from hhme.plugin.validators.agreement import (
    FALSE_ALARMS,
    FEWEST_HOUSEHOLDS,
    FEWEST_RUNS,
    MOST_RUNS,
    Quantity,
    margins,
    model_and_projection,
    replicate,
    whole_between,
    worst_point,
)
from hhme.plugin.validators.campaigns import dose, dose_before_day_0
from hhme.plugin.validators.model_description import ModelDescription, by_class
from hhme.plugin.validators.starting_households import DayZero, draw_population

__all__ = [
    "FALSE_ALARMS",
    "FEWEST_HOUSEHOLDS",
    "FEWEST_RUNS",
    "MOST_RUNS",
    "DayZero",
    "ModelDescription",
    "Quantity",
    "by_class",
    "dose",
    "dose_before_day_0",
    "draw_population",
    "margins",
    "model_and_projection",
    "replicate",
    "whole_between",
    "worst_point",
]
