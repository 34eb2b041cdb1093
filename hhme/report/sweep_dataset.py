"""The former place of `hhme.report.storage.sweep_dataset`."""

from hhme.report.storage.sweep_dataset import *  # noqa: F403
