"""Linear solves with the generator of a model that has cycles."""
