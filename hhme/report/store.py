"""The former place of `hhme.report.storage.saving`."""

from hhme.report.storage.saving import *  # noqa: F403
