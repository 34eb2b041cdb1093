"""The master equations, dH/dt = H · Σ_k θ_k G_k, apart from any state space.

`parameters` has a model as arrays, and says which patterns G_k there are. `coefficients` turns
parameters, time and the population's means into θ. `readings` lists the means that a run records.
"""
