"""The arrays of Tirkel and Hall, "Matrix Construction Using Cyclic Shifts of a Column"."""

from slpattern.codes import columns, fields, shifts
from slpattern.codes.arrays import ShiftArray, build, decompose
from slpattern.codes.differences import check_distinct_differences, has_distinct_differences
from slpattern.codes.windows import check_windows, smallest_window

__all__ = [
    "ShiftArray",
    "build",
    "check_distinct_differences",
    "check_windows",
    "columns",
    "decompose",
    "fields",
    "has_distinct_differences",
    "shifts",
    "smallest_window",
]
