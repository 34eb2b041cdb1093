"""The former place of `hhme.report.storage.csv_writer`."""

from hhme.report.storage.csv_writer import *  # noqa: F403
