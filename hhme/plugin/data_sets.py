"""What a plugin needs to read a kind of data and to give its likelihood."""

from hhme.likelihood.data_file import DataFile
from hhme.likelihood.data_set import DataSet, ObservedExpected

__all__ = ["DataFile", "DataSet", "ObservedExpected"]
