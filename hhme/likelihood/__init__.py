"""The likelihood of data under a model.

`data_set` has what every kind of data provides. `final_sizes`, `person_outcomes` and
`repeated_tests` are the kinds of household study. They are solved by `outbreak_ends` and
`filtering`, on the Markov chains that `chains` takes from the model's own generator.
`counts` and `survey` are `dated_rows`, which read a projection through its `background`.
"""
