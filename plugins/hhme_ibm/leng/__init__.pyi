from .comparison import Comparison as Comparison
from .comparison import compare as compare
from .parameters import Parameters as Parameters
from .scenarios import Pairing as Pairing
from .scenarios import Scenario as Scenario
from .sensitivity import Study as Study
from .sensitivity import study as study
