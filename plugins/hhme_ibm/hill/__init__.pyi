from .comparison import Study as Study
from .comparison import study as study
from .parameters import Parameters as Parameters
from .run_results import Outcome as Outcome
from .simulation import simulate as simulate
from .visits import SCENARIOS as SCENARIOS
from .visits import Visit as Visit
