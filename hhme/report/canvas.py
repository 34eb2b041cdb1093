"""The former place of `hhme.report.views.canvas`."""

from hhme.report.views.canvas import *  # noqa: F403
