"""Measure the decoder beside OpenCV's ChArUco and calib-targets' PuzzleBoard, and print Markdown tables.

Every reader gets the same views: its own target, with the same cells, in the same poses and light.
"""

from __future__ import annotations

import argparse
import fnmatch
import os
import platform
import sys
from collections.abc import Iterator

from measure import Result, measure
from readers import OURS, READERS, installed, slpattern
from scenes import HABITS, KINDS, SCENES
from studies import STUDIES
from tables import NO_VALUE, milliseconds, number, print_table

GROUPS = {"kinds": [*KINDS], "habits": [*HABITS], "studies": [*STUDIES]}
NAMES = [*SCENES, *STUDIES]


def main() -> None:
    """Run what the command line names, or everything."""
    options = _parse()
    seeds = range(options.seed, options.seed + options.views)
    names = [name for name in NAMES if not options.names or any(name in given for given in options.names)]
    scenes = [name for name in names if name in SCENES]
    versions = {name: version for name, version in installed().items() if name in (OURS, *options.only)}
    print(", ".join(f"{name} {version}" for name, version in versions.items()) + ".")
    print(f"Python {platform.python_version()}, {sys.platform} {platform.machine()}, {os.cpu_count()} cores.")
    print(f"Simulated photographs, {len(seeds)} of each scene from seed {seeds[0]}.")
    if scenes:
        ours = _print_ours(scenes, seeds)
        for peer in list(versions)[1:]:
            header = ["Scene", "Found", "Wrong IDs", "RMS px", "Bias px", "ms", f"Time / {OURS}"]
            print_table(peer, header, _peer_rows(peer, ours, seeds))
    for name in names:
        if name in STUDIES:
            STUDIES[name](seeds)


def _print_ours(scenes: list[str], seeds: range) -> dict[str, Result]:
    results = {}

    def rows() -> Iterator[list[object]]:
        for name in scenes:
            results[name] = result = measure(slpattern(SCENES[name]), SCENES[name], seeds)
            honesty = number(result.rms_px / result.sigma_px, ".2f")
            yield [name, result.visible // len(seeds), *_figures(result), honesty]

    header = ["Scene", "Corners", "Found", "Wrong IDs", "RMS px", "Bias px", "ms", "RMS / sigma"]
    print_table(OURS, header, rows())
    return results


def _peer_rows(peer: str, ours: dict[str, Result], seeds: range) -> Iterator[list[object]]:
    for name, our_result in ours.items():
        reader = READERS[peer](SCENES[name])
        if reader is None:
            yield [name, "too many cells", *[NO_VALUE] * 5]
            continue
        result = measure(reader, SCENES[name], seeds)
        yield [name, *_figures(result), f"{result.seconds / our_result.seconds:.1f}"]


def _figures(result: Result) -> list[object]:
    errors = (number(value, ".3f") for value in (result.rms_px, result.bias_px))
    return [f"{result.share:.1%}", result.wrong, *errors, milliseconds(result.seconds)]


def _parse() -> argparse.Namespace:
    listing = [f"  {name:14}{scene.about}" for name, scene in SCENES.items()]
    listing += [f"  {name:14}{study.__doc__}" for name, study in STUDIES.items()]
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(["scenes and studies:", *listing]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "names", nargs="*", type=_matching, help=f"names, patterns such as 'cell-*', or {', '.join(GROUPS)}"
    )
    parser.add_argument("--only", choices=READERS, help=f"the one peer to compare with, or {OURS} for none")
    parser.add_argument("--views", type=int, default=3, help="photographs of each scene (default 3)")
    parser.add_argument("--seed", type=int, default=0, help="of the first view (default 0)")
    options = parser.parse_args()
    if options.views < 1 or options.seed < 0:
        parser.error("--views must be 1 or more, and --seed 0 or more")
    options.only = [options.only] if options.only else list(READERS)
    for missing in set(options.only) - set(installed()):
        print(f"warning: {missing} is left out; `pip install {missing}` adds it", file=sys.stderr)
    return options


def _matching(text: str) -> list[str]:
    names = GROUPS.get(text) or fnmatch.filter(NAMES, text)
    if not names:
        raise argparse.ArgumentTypeError(f"no scene or study is called {text!r}; --help lists them")
    return names


if __name__ == "__main__":
    main()
