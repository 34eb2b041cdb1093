"""The former place of `hhme.report.storage.netcdf`."""

from hhme.report.storage.netcdf import *  # noqa: F403
