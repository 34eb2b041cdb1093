"""Fitting a scenario's uncertain keys to its data.

`posterior` evaluates many sets of values at once. `surface` finds maxima of such a function, for
`mode`, `profile` and the `laplace` approximation that guides `mcmc`. `credible_bands` sets the data
beside the fitted model. `fit_steps` takes these in turn, as `jobs` that are spread over processes
and kept in a `fit_folder`.
"""
