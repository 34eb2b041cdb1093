from .events.household_studies import simulate_final_sizes as simulate_final_sizes
from .events.household_studies import simulate_outcomes as simulate_outcomes
from .events.household_studies import simulate_tests as simulate_tests
from .events.simulation import Simulation as Simulation
from .events.simulation import simulate as simulate
from .events.validation import validate as validate
