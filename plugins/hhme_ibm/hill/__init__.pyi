from .comparison import Study as Study
from .comparison import study as study
from .outcome import Outcome as Outcome
from .parameters import Parameters as Parameters
from .schedules import SCENARIOS as SCENARIOS
from .schedules import Visit as Visit
from .simulation import simulate as simulate
