"""The former place of `hhme.report.storage.output_folder`."""

from hhme.report.storage.output_folder import *  # noqa: F403
