"""What marks say for an ID, as the log of a likelihood ratio against chance.

Over marks that have nothing to do with the pattern, each ratio averages exactly 1, however well or badly the
marks were read. By Markov's inequality, such marks give a ratio of r or more with a probability of at most
1/r.
"""

from __future__ import annotations

import math

from slpattern.compute.kernels import inline, kernel
from slpattern.decode.fit.corner import Corner
from slpattern.decode.fit.marks import SUREST

CLEAR_EVIDENCE = math.log(2 / (1 + math.exp(-SUREST)))
"""Of one mark that is clearly as expected."""


@inline
def mark_evidence(odds: float) -> float:
    """Of a mark with these log odds of being as expected."""
    return CLEAR_EVIDENCE if odds == SUREST else math.log(2 / (1 + math.exp(-odds)))


@kernel
def corner_evidence(corner: Corner, code: int) -> float:
    """Of a corner's marks, for the ID whose mark k is bit k of `code`."""
    evidence = 0.0
    for k in range(4):
        evidence += mark_evidence(corner.marks[k] if code >> k & 1 else -corner.marks[k])
    return evidence
