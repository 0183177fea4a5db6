"""How long `slpattern.codes` takes, against its budgets: python benchmarks/arrays.py

Every run is a new process, so that no field is cached. The exit status is 1 if a budget is missed.
"""

import statistics
import subprocess
import sys

RUNS = 5
IMPORT = "from slpattern import codes"
BUILD_AND_VERIFY = """
array = codes.construct("zech order=1024 field=4").symbols.without_blanks()
assert array.shape == (1023, 1022)
assert codes.check_windows(array, 5, separation=None, cyclic=False)
assert codes.check_distinct_differences(array.shifts, 1023, cyclic=False)
"""
# Name, what runs before the clock starts, what is timed, and the budget in seconds if there is one.
CASES = (
    ("import slpattern.codes", "", IMPORT, 0.5),
    ("build 1023×1022, verify windows and differences", IMPORT, BUILD_AND_VERIFY, 2.0),
    ("autocorrelation of 1023×1023", IMPORT, "codes.correlation(codes.construct('zech order=1024'))", None),
    ("the tables of GF(2^20)", IMPORT, "codes.fields.Field(2**20).exp(1)", None),
)


def seconds(setup: str, timed: str) -> float:
    script = f"import time\n{setup}\nstart = time.perf_counter()\n{timed}\nprint(time.perf_counter() - start)"
    return float(subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.PIPE).stdout)


def main() -> int:
    missed = False
    for name, setup, timed, budget in CASES:
        median = statistics.median(seconds(setup, timed) for _ in range(RUNS))
        over = budget is not None and median >= budget
        verdict = "" if budget is None else f"{'OVER' if over else 'within'} the budget of {budget:g} s"
        print(f"{name:50} {median:6.3f} s  {verdict}")
        missed |= over
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
