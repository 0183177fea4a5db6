"""Time designing, drawing, locating and certifying, from the smallest pattern to the largest.

    python benchmarks/patterns.py

Exits with 1 if the first design of a process, imports included, takes a second or more.
"""

from __future__ import annotations

import subprocess
import sys
from timeit import timeit

import slpattern as sl

SIZES = ((6, 6), (36, 26), (160, 90), (1022, 1022))
DESIGN_LIMIT_S = 1.0
CELL_PX = 8
LOOKUPS = 2000  # enough to average out the clock

_FIRST_DESIGN = (
    "import time; start = time.perf_counter(); import slpattern; "
    "slpattern.design(cols={}, rows={}); print(time.perf_counter() - start)"
)


def measure(cols: int, rows: int) -> float:
    """Print one row of the table, and return the seconds of the first design."""
    design_s = float(subprocess.check_output([sys.executable, "-c", _FIRST_DESIGN.format(cols, rows)]))
    pattern = sl.design(cols=cols, rows=rows)
    block = pattern.symbols[-5:, -2:]
    pattern.locate(block)  # builds the table
    render_s = timeit(lambda: pattern.render(cell_px=CELL_PX), number=1)
    locate_us = timeit(lambda: pattern.locate(block), number=LOOKUPS) / LOOKUPS * 1e6
    certify_s = timeit(lambda: sl.certify(pattern), number=1)
    print(f"| {cols}×{rows} | {design_s:.2f} s | {render_s:.3f} s | {locate_us:.0f} µs | {certify_s:.2f} s |")
    return design_s


if __name__ == "__main__":
    sl.certify(sl.design(cols=20, rows=20))  # compiles
    print(f"| Cells | First design | Render at {CELL_PX} px | Locate | Certify |\n|---|---|---|---|---|")
    sys.exit(max(measure(*size) for size in SIZES) >= DESIGN_LIMIT_S)
