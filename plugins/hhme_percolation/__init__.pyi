from .validator.percolation import Percolation as Percolation
from .validator.percolation import percolate as percolate
from .validator.validation import validate as validate
