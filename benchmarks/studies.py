"""Our decoder alone: its wrong IDs, and its cost by size, by stage, at the start, without a
pattern, and in memory.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from measure import measure, timed
from readers import Corners, slpattern
from scenes import FULL_HD, SCENES, Printed, four_boards, strangers
from tables import milliseconds, print_table

import slpattern as sl
from slpattern import simulate
from slpattern.files.images.stills import write_image

# Rendering 50 megapixels would take several gigabytes, so a photograph of 3.1 is enlarged this many times.
_ENLARGEMENT = 4
_UNSEEN_SEED = 100_000  # no rule was tuned on a view from here on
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


def jumps(seeds: range) -> None:
    """Wrong IDs at depth jumps, over fifty times as many views, with cells of 8 to 16 px."""
    rows = []
    for name in ("blocks", "rods"):
        totals = np.zeros(4)
        for seed in range(_UNSEEN_SEED + 50 * seeds.start, _UNSEEN_SEED + 50 * seeds.stop):
            scene = replace(SCENES[name], projector_cell_px=8 + seed % 5 * 2)
            photo = scene.photograph(seed)
            found = sl.Decoder(scene.spec.pattern).decode(photo.image)
            seen = np.isin(found.ids, photo.truth.ids)
            wrong = (
                simulate.score(Corners(found.ids[each], found.image_points[each]), photo.truth).wrong
                for each in (seen, ~seen)
            )
            totals += len(found), *wrong, found.false_alarm.sum()
        rows.append([name, 50 * len(seeds), *(f"{total:,.0f}" for total in totals)])
    wrong = ["Wrong: the ID of a visible corner", "Wrong: of a hidden or torn one"]
    print_table("Wrong IDs", ["Scene", "Views", "Corners", *wrong, "Sum of all bounds"], rows)


def stages(seeds: range) -> None:
    """Each stage's time, and its multiple of the time to read the image's pixels once."""
    rows = []
    for name in ("1080p-board", "1080p-dense"):
        decoder, image = sl.Decoder(SCENES[name].spec.pattern), SCENES[name].photograph(seeds[0]).image
        reading = timed(lambda pixels: pixels.astype(np.uint16), image)[1]
        runs = [decoder._run(image).seconds for _ in range(15)]
        best = [min(run[stage] for run in runs) for stage in runs[0]]
        rows.append(
            [
                name,
                f"{1000 * reading:.2f}",
                *(f"{milliseconds(each)} ({each / reading:.0f}×)" for each in best),
            ]
        )
    print_table("Stages", ["ms", "reading", *runs[0]], rows)


def start(seeds: range) -> None:
    """A first dense scan with an empty cache, and `slpattern decode` of a small image with a full one."""

    def seconds(*arguments: object) -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True, env=settings)
        return time.perf_counter() - began

    rig, beam = (
        simulate.example_rig(camera_size=(640, 480), projector_size=(640, 360)),
        sl.Spec.for_projector((640, 360)),
    )
    with tempfile.TemporaryDirectory() as folder:
        settings = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        files = [Path(folder, name) for name in ("rig.yaml", "beam.json", "torso.png")]
        sl.save_calibration(files[0], rig)
        sl.export(beam, files[1])
        write_image(files[2], simulate.photograph(rig, simulate.torso(), projected=beam, seed=seeds[0]).image)
        scan = ("-m", "slpattern", "scan", *files, "--dense", "-o", Path(folder, "depth.npy"))
        for arguments in (scan, ("-c", "import slpattern.compute.compiler, numba.np.linalg")):
            seconds(*arguments)  # which leaves Python's bytecode, as pip does
        settings["NUMBA_CACHE_DIR"] = folder
        cold = seconds(*scan)
        runs = ("-m", "slpattern", "decode", *files[1:]), ("-c", "import cv2, numba")
        warm, bare = np.median([[seconds(*each) for each in runs] for _ in range(9)], axis=0)
    header = ["First dense scan", "Later decoding", "Importing OpenCV and numba"]
    print_table("Starting", header, [[f"{cold:.1f} s", f"{warm:.2f} s", f"{bare:.2f} s"]])


STUDIES: dict[str, Callable[[range], None]] = {
    study.__name__: study for study in (jumps, scaling, stages, start, stalls, members, memory)
}
