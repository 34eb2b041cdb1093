"""Fitting a scenario's uncertain keys to its data.

`posterior` evaluates many sets of values at once. `surface` finds maxima of such a function, for
`mode`, `profile` and `sampling`. `bands` sets the data beside the fitted model. `driver` takes
these steps in turn, as `jobs` that are spread over processes and kept in a `fit_folder`.
"""
