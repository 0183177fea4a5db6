"""undistort, rectify and triangulate, from files to files."""

import csv
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from PIL import Image

import slpattern as sl
from slpattern.files.images.video import video_frames
from slpattern.geometry.motion import motion_about, transform

SIZE = (320, 240)
LENS = sl.Camera(SIZE, [[250, 0, 163], [0, 250, 118], [0, 0, 1]], [-0.3, 0.08, 0, 0, 0])
RIGHT_FROM_LEFT = np.linalg.inv(motion_about((0, 0, 0), (60, 2, -1), (1, -2, 1.5)))
PAIR = sl.CameraGroup({"left": LENS, "right": LENS}, {"left": np.eye(4), "right": RIGHT_FROM_LEFT})
POINT = np.array([150.0, -110, 420])
POINTS = np.random.default_rng(0).uniform((-100, -100, 400), (150, 100, 700), (30, 3))
TIMES_MS = (0, 40, 80, 180, 200, 260)


@pytest.fixture(autouse=True)
def _calibrations(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sl.save_calibration("lens.yaml", LENS)
    sl.save_calibration("pair.yaml", PAIR)


def spot(xy):
    """A bright, round spot on a dark ground."""
    squares = ((np.indices(SIZE).T - xy) ** 2).sum(axis=-1)
    return np.rint(20 + 220 * np.exp(-squares / 12)).astype(np.uint8)


def centre(image):
    weights = np.atleast_3d(image)[..., 1 if image.ndim == 3 else 0].astype(float)
    weights = (weights - weights.max() / 2).clip(0)
    return (np.indices(weights.shape[::-1]).T * weights[..., None]).sum(axis=(0, 1)) / weights.sum()


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def numbers(table, *names):
    return np.array([[float(row[name] or "nan") for name in names] for row in table])


def film(path, pixel_format="yuv420p", colorspace=1):
    """An orange ground with the spot, at uneven times, and a tone."""
    image = np.maximum(spot(LENS.project(POINT))[..., None], np.uint8([200, 60, 30]))
    with av.open(path, "w") as file:
        video, sound = file.add_stream("libx264", 25, options={"crf": "10"}), file.add_stream("aac", 8000)
        video.width, video.height = SIZE
        video.pix_fmt, video.codec_context.colorspace = pixel_format, colorspace
        video.codec_context.time_base = Fraction(1, 1000)
        for time in TIMES_MS:
            frame = av.VideoFrame.from_ndarray(image, "rgb24").reformat(
                format=pixel_format, dst_colorspace="itu709"
            )
            frame.pts, frame.time_base = time, Fraction(1, 1000)
            file.mux(video.encode(frame))
        tone = av.AudioFrame.from_ndarray(
            np.sin(np.arange(2400, dtype="f")[None].repeat(2, 0) / 3) / 2, "fltp", "stereo"
        )
        tone.sample_rate, tone.pts = 8000, 0
        file.mux([*sound.encode(tone), *sound.encode(None), *video.encode(None)])


def test_a_folder_is_undistorted_despite_bad_images_and_the_new_camera_fits(cli):
    Path("in").mkdir()
    image = spot(LENS.project(POINT))
    exif = Image.Exif()
    exif[0x112] = 6
    Image.fromarray(image).save("in/turned.jpg", quality=95, exif=exif)
    cv2.imwrite("in/deep.png", np.dstack([image.astype(np.uint16) * 257] * 3))
    Image.fromarray(image).save("in/other.webp", lossless=True)
    Image.fromarray(image[:100]).save("in/small.png")
    Path("in/broken.png").write_bytes(b"\x89PNG")
    result = cli("undistort", "lens.yaml", "in")
    assert result.status == 2 and "broken.png" in result.err and "small.png: the camera was" in result.err
    new = sl.load_calibration("undistorted/undistorted-camera.yaml")
    assert not new.distortion.any() and "3 files" in result.out
    for name in ("turned.jpg", "deep.png", "other.png"):
        assert centre(sl.read_image(f"undistorted/{name}")) == pytest.approx(new.project(POINT), abs=0.1)
    assert sl.read_image("undistorted/deep.png").dtype == np.uint16
    with Image.open("undistorted/turned.jpg") as turned:
        assert turned.getexif()[0x112] == 6


@pytest.mark.parametrize(("pixel_format", "name"), [("yuv420p", "out.mp4"), ("yuv420p10le", "out.mkv")])
def test_a_video_keeps_its_times_colours_depth_and_sound(cli, pixel_format, name):
    film("in.mp4", pixel_format)
    assert cli("undistort", "lens.yaml", "in.mp4", "-o", name, "--view", "whole").status == 0
    frames = list(video_frames(name, colour=True))
    assert [1000 * frame.time_s for frame in frames] == pytest.approx(TIMES_MS, abs=1)
    last = frames[-1].image / np.iinfo(frames[-1].image.dtype).max * 255
    assert last[120, 100] == pytest.approx((200, 60, 30), abs=5)
    assert centre(last) == pytest.approx(sl.load_calibration("out-camera.yaml").project(POINT), abs=0.2)
    with av.open(name) as file:
        assert file.streams.video[0].format.name == pixel_format
        assert sum(frame.samples for frame in file.decode(audio=0)) >= 2400


def test_points_keep_their_other_columns(cli):
    x, y = (f"{value:.5f}".replace(".", ",") for value in LENS.project(POINT))
    Path("p.csv").write_text(f"Name;X;Y\n=1+1;{x};{y}\nlost;;\n", encoding="utf-16")
    assert (
        cli("undistort", "lens.yaml", "p.csv", "-o", "q.csv", "--fov-deg", 90, "--size", "200x100").status
        == 0
    )
    first, second = rows("q.csv")
    assert numbers([first], "X", "Y")[0] == pytest.approx(
        sl.load_calibration("q-camera.yaml").project(POINT), abs=1e-3
    )
    assert first["Name"] == "./=1+1" and second == {"Name": "lost", "X": "", "Y": ""}


def test_opencv_gets_the_point_back_from_a_rectified_pair(cli):
    images = [spot(LENS.project(transform(pose, POINT))) for pose in (np.eye(4), RIGHT_FROM_LEFT)]
    for name, image in zip(("left.png", "b.png", "both.png"), (*images, np.hstack(images)), strict=True):
        cv2.imwrite(name, image)
    assert cli("rectify", "pair.yaml", "b.png", "left.png").err.count("disparities are negative") == 1
    assert cli("rectify", "pair.yaml", "left.png", "b.png").status == 0
    halves = [sl.read_image(name) for name in ("rectified/left/left.png", "rectified/right/b.png")]
    left, right = map(centre, halves)
    storage = cv2.FileStorage("rectified/rectification.yaml", cv2.FILE_STORAGE_READ)
    q, turn = (storage.getNode(name).mat() for name in ("Q", "R1"))
    storage.release()
    assert left[1] == pytest.approx(right[1], abs=0.1)
    found = cv2.perspectiveTransform(np.array([[[*left, left[0] - right[0]]]]), q)[0, 0] @ turn
    assert found == pytest.approx(POINT, abs=2)
    assert cli("rectify", "pair.yaml", "both.png", "--split", "left-right", "-o", "split").status == 0
    assert np.array_equal(sl.read_image("split/both.png"), np.hstack(halves))


def test_triangulate_matches_rows_by_their_moments_and_ids(cli):
    for name, pose in PAIR.camera_from_first.items():
        pixels = LENS.project(transform(pose, POINTS))
        lines = [f"{name}/{name}_{n // 10}.png,{n % 10},{x},{y}" for n, (x, y) in enumerate(pixels)]
        kept = lines[::-1] if name == "left" else lines[1:]
        Path(f"{name}.csv").write_text("\n".join(["image,id,x,y", *kept]), encoding="utf-8")
    result = cli("triangulate", "pair.yaml", "right.csv", "left.csv", "--sigma-px", 0.2)
    assert result.status == 0 and "29 of 30 points" in result.out and "fewer than two" in result.err
    table = sorted(rows("points.csv"), key=lambda row: (row["moment"], row["id"]))
    assert numbers(table, "x_mm", "y_mm", "z_mm")[1:] == pytest.approx(POINTS[1:], abs=1e-3)
    by_hand = POINTS[1:, 2] ** 2 / (250 * 60) * 0.2  # the textbook's error of depth
    assert numbers(table, "sigma_z_mm")[1:, 0] == pytest.approx(by_hand, rel=0.25)
    assert table[0]["x_mm"] == "" and table[0]["cameras"] == "0"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("undistort lens.yaml a.png -o .", "one of the inputs"),
        ("undistort lens.yaml a.png -o a.png", "one of the inputs"),
        ("undistort b-camera.yaml a.png -o b.png", "one of the inputs"),
        ("undistort lens.yaml a.png -o lens.yaml", "name a folder"),
        ("undistort lens.yaml a.png p.csv -o b.png", "2 inputs"),
        ("undistort pair.yaml a.png", "left, right"),
        ("undistort lens.yaml none*.png", "no image or video matches"),
        ("rectify lens.yaml a.png p.csv", "only one camera"),
        ("rectify pair.yaml top=a.png left=p.csv", "no camera top"),
        ("rectify pair.yaml a.png", "a source for each"),
        ("triangulate pair.yaml p.csv q.csv -o q.csv", "one of the inputs"),
        ("triangulate pair.yaml p.csv q.csv -o a.png", "PNG"),
        ("triangulate pair.yaml p.csv q.csv", "need a column id"),
        ("triangulate pair.yaml p.csv a.png", "not a table"),
    ],
)
def test_a_command_that_fails_says_why_and_changes_no_file(cli, line, cause):
    cv2.imwrite("a.png", spot((5, 5)))
    sl.save_calibration("b-camera.yaml", LENS)
    Path("p.csv").write_text("x,y\n1,2\n3,4\n", encoding="utf-8")
    Path("q.csv").write_text("x,y\n1,2\n", encoding="utf-8")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = cli(*line.split())
    assert result.status == 2 and cause in result.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
