"""What `slpattern demo` does: the whole chain on simulated photographs, each step against its truth."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import cv2
import numpy as np

import slpattern as sl
from slpattern import simulate
from slpattern.cli.report import complain, progress_bar, say
from slpattern.compute.threads import usable_cores
from slpattern.decode.detection import Detection
from slpattern.decode.report.overlay import draw_overlay
from slpattern.errors import InputError
from slpattern.files.atomic import write_bytes
from slpattern.files.images.stills import write_image
from slpattern.files.outputs import make_folder
from slpattern.geometry.camera import Camera
from slpattern.geometry.motion import motion_about
from slpattern.geometry.rig import Rig
from slpattern.pattern.spec import Spec
from slpattern.scanning.surface import Surface
from slpattern.simulate.depth import true_depth
from slpattern.simulate.freestanding import Freestanding

T = TypeVar("T")

INDEX = "demo.txt"
FILES = {
    "board.pdf": "a board to print on A4",
    "board.json": "its spec",
    "beam.png": "a pattern to project",
    "beam.json": "its spec",
    "photo.png": "a photograph of the board",
    "overlay.png": "the corners found in it",
    "views": "photographs of the board, for calibrating the camera",
    "camera.yaml": "the camera's calibration",
    "shape.png": "the board's shape, as it measured it",
    "poses": "the board with the projector off and on, for calibrating the projector",
    "rig.yaml": "the calibration of camera and projector together",
    "torso.png": "a photograph of the projected pattern on a torso",
    "torso-overlay.png": "the corners found in it",
    "cloud.ply": "the scan, in millimetres",
    "depth.png": "a picture of its depth",
    "surface.ply": "the dense scan of the same photograph, without the wall",
    "surface.png": "a shaded picture of it",
    "moved.png": "a photograph of the torso after it has moved",
    "moved.ply": "the dense scan of that, without the wall",
    "distances.png": "how far the two scans are apart, once aligned",
    "bumped.png": "a photograph of the torso after the rig was bumped",
    "sides": "scans of a figure from all sides, by a smaller rig",
    "model.stl": "the closed model that they merge into",
    "model.png": "shaded views of it",
}
_POSES = 10
# Rendering a pair of frames takes about half a gigabyte.
_MOST_THREADS = 4
_STRAY_MM = 2.0
_TORSO_RANGE_MM = (800.0, 1100.0)  # the wall is just behind that
_WALL_MM = 1120.0  # that of `simulate.torso`
_DIM_ROOM = simulate.Habits(room_light=0.08)
_PIVOT_MM, _SHIFT_MM, _ANGLES_DEG = (
    np.array([0, 0, 1000.0]),
    np.array([12, -8, -25.0]),
    np.array([1.5, -2, 4]),
)
_BUMP_DEG = 0.3
_SIDES, _FIGURE_MM, _FIGURE_DISTANCE_MM = 7, 220.0, 600.0
# Several times what a sound installation gives: past these, something is broken.
_LEAST_SHARE = 0.8
_MOST_FOCAL_ERROR = 0.005
_MOST_MEDIAN_MM = 1.0
_MOST_MENDED_SHARE = 0.2
_MOST_VOLUME_ERROR = 0.01
_MOST_SHIFT_ERROR_MM, _MOST_ANGLE_ERROR_DEG = 0.3, 0.1


def run(folder: Path) -> bool:
    """Leave `FILES` in the folder, and say whether every result is near its truth."""
    _claim(folder)
    true_rig = simulate.example_rig()
    board, beam = _design(folder, true_rig)
    decoded = _decode(folder, true_rig.camera, board)
    camera = _calibrate_camera(folder, true_rig.camera, board)
    rig = _calibrate_projector(folder, true_rig, board, beam, camera)
    torso = simulate.torso()
    photo = simulate.photograph(true_rig, torso, projected=beam, habits=_DIM_ROOM)
    scanner = sl.Scanner(rig, beam)
    surface = scanner.scan(photo.image)
    true_mm = true_depth(true_rig, beam, torso).depth_mm
    checks = {
        "decoding": decoded,
        "the camera's calibration": _focal_error(camera, true_rig.camera) < _MOST_FOCAL_ERROR,
        "the projector's calibration": _focal_error(rig.projector, true_rig.projector) < _MOST_FOCAL_ERROR,
        "the scan": _scan(folder, photo, rig, beam),
        "the dense scan": _scan_densely(folder, surface, true_mm),
        "the alignment": _align(folder, scanner, surface, _moved(torso, true_rig, beam)),
        "the mended scan": _bump(folder, scanner, true_rig, torso, true_mm),
        "the whole model": _merge(folder),
    }
    say(f"All photographs were simulated. {folder / INDEX} lists the files.")
    if failed := [name for name, passed in checks.items() if not passed]:
        complain(f"too far from the truth: {', '.join(failed)}")
    return not failed


def _claim(folder: Path) -> None:
    """A simulated camera.yaml must not take the place of a real one."""
    taken = [name for name in FILES if (folder / name).exists()]
    if taken and not (folder / INDEX).is_file():
        raise InputError(f"{folder / taken[0]} exists, and the demo did not make it; choose another --out")
    for subfolder in (folder, folder / "views", folder / "poses", folder / "sides"):
        make_folder(subfolder)
    lines = ["Made by `slpattern demo` with a virtual camera. Running it again replaces these files.", ""]
    lines += [f"{name:20}{about}" for name, about in FILES.items()]
    write_bytes(folder / INDEX, "\n".join([*lines, ""]).encode())


def _design(folder: Path, rig: Rig) -> tuple[Spec, Spec]:
    board = Spec.for_paper("A4", cell_mm=10)
    beam = Spec.for_projector(rig.projector.size, cell_px=16, member=1)
    sl.export(board, folder / "board.pdf")
    sl.export(beam, folder / "beam.png")
    _tell("1. Design", f"board.pdf: {board}", f"beam.png: {beam}")
    return board, beam


def _decode(folder: Path, camera: Camera, board: Spec) -> bool:
    held = simulate.place(board, camera, cell_px=38, tilt_deg=35, turn_deg=70, bend_deg=40)
    hand = simulate.occluders(held, share=0.12)
    photo = simulate.photograph(camera, held, hand, habits=simulate.Habits(clutter=True))
    _, score = _read(photo, board, folder / "photo.png", folder / "overlay.png")
    _tell("2. Decode a bent, tilted and partly hidden print", str(score))
    return _sound(score)


def _calibrate_camera(folder: Path, truth: Camera, board: Spec) -> Camera:
    decoder = sl.Decoder(board.pattern)

    def view(number: int, held: simulate.Board) -> Detection:
        image = simulate.photograph(truth, held, seed=number).image
        _write_frame(folder / "views" / f"{number:02}.png", image)
        return decoder.decode(image)

    result = sl.calibrate_camera(_for_each(view, _held(board, truth)), board)
    sl.save_calibration(folder / "camera.yaml", result)
    write_image(folder / "shape.png", result.draw_board())
    _tell(
        f"3. Calibrate the camera from {_POSES} views of a home-made board",
        _lens_errors(result.camera, truth),
        result.board_summary,
    )
    return result.camera


def _calibrate_projector(folder: Path, truth: Rig, board: Spec, beam: Spec, camera: Camera) -> Rig:
    def pose(number: int, held: simulate.Board) -> tuple[Detection, Detection]:
        off, on = simulate.photograph_pair(truth, held, projected=beam, seed=_POSES + number)
        _write_frame(folder / "poses" / f"{number:02}-off.png", off.image)
        _write_frame(folder / "poses" / f"{number:02}-on.png", on.image)
        return sl.decode_pair(off.image, on.image, board, beam)

    pairs = _for_each(pose, _held(board, truth))
    result = sl.calibrate_projector(pairs, board, beam, camera=camera)
    sl.save_calibration(folder / "rig.yaml", result)
    baseline_mm = result.rig.baseline_mm
    _tell(
        f"4. Calibrate the projector from {_POSES} pairs of frames",
        _lens_errors(result.rig.projector, truth.projector),
        f"baseline {baseline_mm:.2f} mm, off by {abs(baseline_mm - truth.baseline_mm):.3f} mm",
    )
    return result.rig


def _scan(folder: Path, photo: simulate.Photograph, rig: Rig, beam: Spec) -> bool:
    found, score = _read(photo, beam, folder / "torso.png", folder / "torso-overlay.png")
    cloud = sl.scan(found, beam, rig, image=photo.image)
    _tell("5. Scan a torso from one photograph, with that calibration", str(score))
    if not cloud:
        complain(cloud.reason)
        return False
    sl.save_cloud(folder / "cloud.ply", cloud, mesh=True)
    write_image(folder / "depth.png", cloud.draw_depth())
    errors_mm = np.linalg.norm(cloud.points_mm - photo.truth.points_mm_by_id[cloud.ids], axis=1)
    say(
        f"   {len(cloud)} points at about 1 m, median error {np.median(errors_mm):.3f} mm, "
        f"{np.mean(errors_mm > _STRAY_MM):.1%} beyond {_STRAY_MM:g} mm"
    )
    return _sound(score) and bool(np.median(errors_mm) < _MOST_MEDIAN_MM)


def _scan_densely(folder: Path, whole: Surface, true_mm: np.ndarray) -> bool:
    surface = whole.within(*_TORSO_RANGE_MM)
    _tell("6. Give each lit pixel of that photograph a depth, and leave out the wall")
    if not surface:
        complain(surface.reason)
        return False
    sl.save_mesh(folder / "surface.ply", surface)
    write_image(folder / "surface.png", surface.draw_depth())
    errors_mm = abs(surface.depth_mm[surface.valid] - true_mm[surface.valid])
    say(
        f"   {len(surface):,} points, median error of depth {np.median(errors_mm):.3f} mm, "
        f"{np.mean(errors_mm > _STRAY_MM):.1%} beyond {_STRAY_MM:g} mm"
    )
    return bool(np.median(errors_mm) < _MOST_MEDIAN_MM)


def _moved(torso: simulate.Surface, rig: Rig, beam: Spec) -> simulate.Photograph:
    move = motion_about(_PIVOT_MM, _SHIFT_MM, _ANGLES_DEG)
    things = Freestanding.of(torso, move), simulate.wall(distance_mm=_WALL_MM)
    return simulate.photograph(rig, *things, projected=beam, habits=_DIM_ROOM, seed=1)


def _align(folder: Path, scanner: sl.Scanner, reference: Surface, after: simulate.Photograph) -> bool:
    moving = scanner.scan(after.image)
    found = sl.align(reference, moving, about_mm=_PIVOT_MM)
    _write_frame(folder / "moved.png", after.image)
    _tell("7. Move the torso before its wall, scan it again, and measure the move")
    if not found:
        complain(found.reason)
        return False
    sl.save_mesh(folder / "moved.ply", moving.within(*_TORSO_RANGE_MM))
    write_image(folder / "distances.png", found.draw_distances())
    shift_error, angle_error = (
        abs(found.shift_mm - _SHIFT_MM).max(),
        abs(found.angles_deg - _ANGLES_DEG).max(),
    )
    shifts, angles = (
        ", ".join(f"{each:.2f}" for each in three) for three in (found.shift_mm, found.angles_deg)
    )
    say(f"   shifted by {shifts} mm, off by at most {shift_error:.3f} mm")
    say(f"   turned by {angles} degrees, off by at most {angle_error:.3f}")
    return bool(shift_error < _MOST_SHIFT_ERROR_MM and angle_error < _MOST_ANGLE_ERROR_DEG)


def _bump(
    folder: Path, scanner: sl.Scanner, truth: Rig, torso: simulate.Surface, true_mm: np.ndarray
) -> bool:
    turn = motion_about((0, 0, 0), (0, 0, 0), (0, _BUMP_DEG, 0))[:3, :3]
    bumped = replace(truth, rotation=truth.rotation @ turn)
    image = simulate.photograph(bumped, torso, projected=scanner.spec, habits=_DIM_ROOM, seed=2).image
    _write_frame(folder / "bumped.png", image)
    surface = scanner.scan(image)
    _tell(f"8. Bump the rig by {_BUMP_DEG} degrees, and scan with its old calibration", *surface.warnings)
    if not surface:
        complain(surface.reason)
        return False
    error_mm = np.median(abs(surface.depth_mm - true_mm)[surface.valid])
    unmended_mm = np.median(true_mm[surface.valid]) ** 2 * np.radians(_BUMP_DEG) / truth.baseline_mm
    say(f"   depths are off by {error_mm:.2f} mm; unmended, that would be about {unmended_mm:.0f} mm")
    return bool(error_mm < _MOST_MENDED_SHARE * unmended_mm)


def _merge(folder: Path) -> bool:
    """With a small rig that needs no calibration, and draft photographs, to be quick."""
    rig = simulate.example_rig(
        camera_size=(640, 480), projector_size=(640, 400), baseline_mm=150, distance_mm=_FIGURE_DISTANCE_MM
    )
    beam = Spec.for_projector(rig.projector.size, cell_px=8)
    scanner = sl.Scanner(rig, beam)
    figure = simulate.figure(height_mm=_FIGURE_MM)
    scans = []
    for number, held in enumerate(simulate.from_all_sides(figure, _SIDES, distance_mm=_FIGURE_DISTANCE_MM)):
        scans.append(
            scanner.scan(simulate.photograph(rig, held, projected=beam, seed=number, draft=True).image)
        )
        sl.save_mesh(folder / "sides" / f"{number + 1:02}.ply", scans[-1])
    with progress_bar("Merging") as progress:
        model = sl.merge(scans, progress=progress)
    _tell(f"9. Scan a figure from {_SIDES} sides with a smaller rig, and merge the scans", str(model))
    if not model:
        return False
    sl.save_mesh(folder / "model.stl", model.mesh)
    write_image(folder / "model.png", model.draw())
    volume, truth = (sl.measure(each).volume_mm3 or np.nan for each in (model.mesh, figure))
    say(
        f"   volume {volume / 1000:.1f} ml, and the truth is {truth / 1000:.1f} ml: off by "
        f"{volume / truth - 1:+.2%}"
    )
    return abs(volume / truth - 1) < _MOST_VOLUME_ERROR


def _held(board: Spec, device: Camera | Rig) -> list[simulate.Board]:
    return simulate.calibration_poses(board, device, _POSES, flaws=simulate.Flaws.home_made())


def _read(
    photo: simulate.Photograph, spec: Spec, path: Path, overlay: Path
) -> tuple[Detection, simulate.Score]:
    found = sl.Decoder(spec.pattern).decode(photo.image)
    _write_frame(path, photo.image)
    write_image(overlay, draw_overlay(photo.image, [found]))
    return found, simulate.score(found, photo.truth)


def _write_frame(path: Path, grey: np.ndarray) -> None:
    """On noisy frames, the thorough compression of `write_image` would take a quarter of the demo's time."""
    write_bytes(path, cv2.imencode(".png", grey)[1].tobytes())


def _for_each(work: Callable[[int, simulate.Board], T], boards: Sequence[simulate.Board]) -> list[T]:
    """`work` for each board and its number from 1, on several cores."""
    results = []
    threads = min(usable_cores(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool, progress_bar("Photographing") as progress:
        for result in pool.map(work, range(1, len(boards) + 1), boards):
            results.append(result)
            progress(len(results), len(boards))
    return results


def _sound(score: simulate.Score) -> bool:
    return score.share >= _LEAST_SHARE and score.wrong == 0


def _focal_error(lens: Camera, truth: Camera) -> float:
    return float(abs(lens.matrix.diagonal() / truth.matrix.diagonal() - 1).max())


def _lens_errors(lens: Camera, truth: Camera) -> str:
    centre_px = np.linalg.norm(lens.matrix[:2, 2] - truth.matrix[:2, 2])
    return (
        f"focal length {lens.matrix[0, 0]:.1f} px, off by {_focal_error(lens, truth):.3%}; "
        f"principal point off by {centre_px:.2f} px"
    )


def _tell(title: str, *lines: str) -> None:
    say("\n   ".join([title, *lines]))
