"""Marks on the state of a factor. A state of a block has those of both its factors."""

ANY = 1
ACTIVE = 2  # it holds an active case
UNSETTLED = 4  # its outbreak is not over
