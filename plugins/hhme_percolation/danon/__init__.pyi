from .scenarios import Scenario as Scenario
from .thresholds import Study as Study
from .thresholds import study as study
