"""How our decoder's cost grows: with size, on images without a pattern, with members, and in memory."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
from measure import measure, timed
from readers import slpattern
from scenes import FULL_HD, SCENES, Printed, four_boards, strangers
from tables import milliseconds, print_table

import slpattern as sl
from slpattern import simulate
from slpattern.files.images.stills import write_image

# Rendering 50 megapixels would take several gigabytes, so a photograph of 3.1 is enlarged this many times.
_ENLARGEMENT = 4
_PHONE_NOISE_LEVELS = 2.0
# Run by a new interpreter, so that only reading and decoding count. On Linux a child's ru_maxrss starts at
# its parent's, so the kernel's own high-water mark is read there.
_PEAK_MEMORY = r"""
import pathlib, re, resource, sys, time
import slpattern as sl
decoder, image = sl.Decoder(sl.load_spec(sys.argv[1]).pattern), sl.read_image(sys.argv[2])
decoder.decode(image[2500:3500, 3500:4500])
start = time.perf_counter()
found = decoder.decode(image)
seconds = time.perf_counter() - start
if sys.platform == "linux":
    peak = 1024 * int(re.search(r"VmHWM:\s*(\d+)", pathlib.Path("/proc/self/status").read_text())[1])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(len(found), f"{1000 * seconds:.0f}", f"{peak / 1e9:.2f}")
"""


def scaling(seeds: range) -> None:
    """Time at ten times the pixels, the corners, and both."""
    cases = {
        "the base": ((640, 480), (24, 18), 20.0),
        "10 times the pixels": ((2024, 1518), (24, 18), 63.2),
        "10 times the corners": ((640, 480), (74, 55), 6.5),
        "10 times both": ((2024, 1518), (74, 55), 20.5),
    }
    rows, results = [], []
    for name, (size, cells, cell_px) in cases.items():
        scene = Printed(name, cell_px, size=size, cells=cells, tilt_deg=10, most_turn_deg=5)
        results.append(result := measure(slpattern(scene), scene, seeds))
        ratio = f"{result.seconds / results[0].seconds:.1f}"
        rows.append(
            [name, f"{size[0]}x{size[1]}", result.found // len(seeds), milliseconds(result.seconds), ratio]
        )
    print_table("Growth with size", ["View", "Pixels", "Corners found", "ms", "Time / base"], rows)


def stalls(seeds: range) -> None:
    """The slowest view of each kind of image that holds no pattern, against a full frame of pattern."""
    scene = SCENES["1080p-dense"]
    reader = slpattern(scene)
    dense = measure(reader, scene, seeds).seconds
    runs: dict[str, list[tuple[sl.Detection, float]]] = {}
    for seed in seeds:
        for name, image in strangers(FULL_HD, seed).items():
            runs.setdefault(name, []).append(timed(reader.read, image))
    rows = []
    for name, views in runs.items():
        slowest = max(seconds for _, seconds in views)
        rows.append(
            [name, sum(len(found) for found, _ in views), milliseconds(slowest), f"{slowest / dense:.2f}"]
        )
    print_table(
        "Images without the pattern", ["1920x1080 of", "Corners reported", "ms", "Time / 1080p-dense"], rows
    )


def members(seeds: range) -> None:
    """The same four boards' worth of corners, as one member and as several."""
    cases = {
        "4 copies of one member": ((0, 0, 0, 0), 1),
        "4 members": ((0, 1, 2, 3), 4),
        "4 members, of 8 looked for": ((0, 1, 2, 3), 8),
    }
    rows, times = [], []
    for name, (shown, sought) in cases.items():
        share, wrong, seconds = np.array([_read_boards(shown, sought, seed) for seed in seeds]).T
        times.append(np.median(seconds))
        rows.append(
            [
                name,
                f"{share.mean():.1%}",
                int(wrong.sum()),
                milliseconds(times[-1]),
                f"{times[-1] / times[0]:.2f}",
            ]
        )
    print_table("Several members", ["1920x1080 of", "Found", "Wrong IDs", "ms", "Time / one member"], rows)


def _read_boards(shown: tuple[int, ...], sought: int, seed: int) -> tuple[float, int, float]:
    """The share of corners found, the wrong IDs and the time. Each copy is scored against its own board."""
    specs, photo = four_boards(shown, FULL_HD, seed)
    cols, rows = specs[0].cells
    decoder = sl.Decoder([sl.design(cols=cols, rows=rows, member=member) for member in range(sought)])
    copies, seconds = timed(decoder.decode_all, photo.image)
    found = wrong = 0
    for copy in copies:
        truths = [
            truth for spec, truth in zip(specs, photo.truths, strict=True) if spec.pattern == copy.pattern
        ]
        scores = [simulate.score(copy, truth) for truth in truths]
        found += max((score.found for score in scores), default=0)
        wrong += min((score.wrong for score in scores), default=len(copy))
    return found / sum(map(len, photo.truths)), wrong, seconds


def memory(seeds: range) -> None:
    """Peak memory of a process that reads and decodes a colour JPEG of 50 megapixels."""
    if sys.platform == "win32":
        print("\nPeak memory is not measured on Windows.")
        return
    scene = Printed("", 42, size=(2044, 1533), most_turn_deg=10)
    photo = scene.photograph(seeds[0])
    large = cv2.resize(photo.image, None, fx=_ENLARGEMENT, fy=_ENLARGEMENT, interpolation=cv2.INTER_CUBIC)
    noise = np.random.default_rng(seeds[0]).standard_normal(large.shape, np.float32) * _PHONE_NOISE_LEVELS
    large = cv2.cvtColor(np.rint(large + noise).clip(0, 255).astype(np.uint8), cv2.COLOR_GRAY2RGB)
    with tempfile.TemporaryDirectory() as folder:
        spec, image = Path(folder, "board.json"), Path(folder, "large.jpg")
        sl.export(scene.spec, spec)
        write_image(image, large)
        command = [sys.executable, "-c", _PEAK_MEMORY, str(spec), str(image)]
        figures = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.split()
    row = [f"{large.shape[1]}x{large.shape[0]}", len(photo.truth), *figures]
    print_table("Memory", ["Colour JPEG", "Corners visible", "Corners reported", "ms", "Peak GB"], [row])


STUDIES: dict[str, Callable[[range], None]] = {
    study.__name__: study for study in (scaling, stalls, members, memory)
}
