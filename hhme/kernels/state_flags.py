"""Flags on listed states. A state of a piece has the flags of its row and those of its column."""

ANY = 1
ACTIVE = 2  # it holds an active case
PASSING = 4  # it holds someone who is no longer a case, but has not yet recovered
