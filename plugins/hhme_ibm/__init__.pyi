from .events.simulation import Simulation as Simulation
from .events.simulation import simulate as simulate
from .events.validation import validate as validate
