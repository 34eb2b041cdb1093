"""The former place of `hhme.report.formatting`."""

from hhme.report.formatting import *  # noqa: F403
