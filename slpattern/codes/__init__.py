"""The arrays of Tirkel and Hall, "Matrix Construction Using Cyclic Shifts of a Column"."""

from slpattern.codes import columns, fields, shifts
from slpattern.codes.arrays import ShiftArray, build, decompose
from slpattern.codes.complexity import linear_complexity
from slpattern.codes.construction import Construction, construct, fitting_columns, members, optimum_set
from slpattern.codes.correlations import correlation, cyclic_shift
from slpattern.codes.differences import check_distinct_differences, has_distinct_differences
from slpattern.codes.matching import matching_columns
from slpattern.codes.reports import Report, report
from slpattern.codes.unfolding import (
    fold_diagonal,
    fold_rows,
    row_unfolding_bound,
    unfold_diagonal,
    unfold_rows,
)
from slpattern.codes.verdict import MissingWindow, RepeatedDifference, RepeatedWindow, Verdict
from slpattern.codes.windows import Window, check_windows, smallest_window

__all__ = [
    "Construction",
    "MissingWindow",
    "RepeatedDifference",
    "RepeatedWindow",
    "Report",
    "ShiftArray",
    "Verdict",
    "Window",
    "build",
    "check_distinct_differences",
    "check_windows",
    "columns",
    "construct",
    "correlation",
    "cyclic_shift",
    "decompose",
    "fields",
    "fitting_columns",
    "fold_diagonal",
    "fold_rows",
    "has_distinct_differences",
    "linear_complexity",
    "matching_columns",
    "members",
    "optimum_set",
    "report",
    "row_unfolding_bound",
    "shifts",
    "smallest_window",
    "unfold_diagonal",
    "unfold_rows",
]
