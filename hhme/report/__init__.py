"""Results, and the forms in which they are shown and stored.

`data` holds what a run, sweep or comparison found. `views` makes tables, plots and pages of it,
and `storage` writes and reads its files. The modules here add those as methods of the public
classes.
"""
