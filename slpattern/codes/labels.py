"""Integer labels for the windows of an array: two windows get the same label exactly if they are equal."""

from __future__ import annotations

import numpy as np

from slpattern.codes.inputs import Integers, Numbers

MAX_LABEL = 2**31  # so that a pair of labels fits in an int64


def ranks(values: Numbers) -> Integers:
    """Labels 0, 1, 2, … with none left out, in the order of the values."""
    return np.searchsorted(np.unique(values), values).astype(np.int64, copy=False)


def window_labels(labels: Integers, count: int, *, axis: int, step: int = 1, cyclic: bool) -> Integers:
    """A label for the `count` entries of `labels`, `step` apart along `axis`, that start at each place.

    Without `cyclic`, the places where the window does not fit are left out. Two windows that overlap make
    one up to twice as long, so this takes log₂(count) passes.
    """
    covered = 1
    while covered < count and labels.size:
        more = min(covered, count - covered)
        if labels.max() >= MAX_LABEL:
            labels = ranks(labels)
        paired = labels * (labels.max() + 1) + np.roll(labels, -more * step, axis)
        labels = paired if cyclic else paired.take(np.arange(labels.shape[axis] - more * step), axis)
        covered += more
    return labels
