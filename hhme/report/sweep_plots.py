"""The former place of `hhme.report.views.sweep_plots`."""

from hhme.report.views.sweep_plots import *  # noqa: F403
