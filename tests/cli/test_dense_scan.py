"""scan --dense, from image files to the saved surface."""

import cv2
import numpy as np
import pytest
import tifffile
import trimesh
from plyfile import PlyData
from wrong_rigs import bumped

import slpattern as sl
from slpattern import simulate
from slpattern.files.images.stills import write_image

RIG = simulate.example_rig(camera_size=(480, 360), projector_size=(640, 360))
BEAM = sl.Spec.for_projector((640, 360), cell_px=16, member=1)


@pytest.fixture(scope="module")
def image():
    return simulate.photograph(RIG, simulate.torso(), projected=BEAM, draft=True).image


@pytest.fixture(scope="module")
def surface(image):
    found = sl.Scanner(RIG, BEAM).scan(image)
    assert len(found) > 20_000
    return found


@pytest.fixture(scope="module")
def inputs(tmp_path_factory, image):
    folder = tmp_path_factory.mktemp("inputs")
    sl.export(BEAM, folder / "beam.json")
    sl.save_calibration(folder / "rig.yaml", RIG)
    blank = np.full_like(image, 90)
    for name, pixels in {"torso": image, "blank": blank, "small": image[:300]}.items():
        write_image(folder / f"{name}.png", pixels)
    (folder / "broken.png").write_bytes(b"\x89PNG")
    film = cv2.VideoWriter(str(folder / "film.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 10, RIG.camera.size)
    for frame in (image, blank, image):
        film.write(cv2.cvtColor(frame, cv2.COLOR_GRAY2BGR))
    film.release()
    return folder


@pytest.fixture
def scan(cli, inputs, tmp_path, monkeypatch):
    """Runs `scan` in an empty folder. A word that starts with @ names one of the inputs."""
    monkeypatch.chdir(tmp_path)
    return lambda line: cli(
        "scan",
        *(inputs / word[1:] if word[0] == "@" else word for word in f"@rig.yaml @beam.json {line}".split()),
    )


def test_one_scan_gives_the_mesh_both_maps_and_the_picture(scan, surface):
    result = scan("@torso.png --dense -o s.ply --depth-map d.tif --sigma-map s.npy --depth look.png")
    assert result.status == 0 and str(surface) in result.out
    assert "Wrote s.ply, d.tif, s.npy, look.png" in result.out
    np.testing.assert_allclose(tifffile.imread("d.tif"), surface.depth_mm, atol=1e-3)
    np.testing.assert_allclose(np.load("s.npy"), surface.sigma_mm, atol=1e-4)
    assert sl.read_image("look.png").shape == surface.draw_depth().shape
    ply = PlyData.read("s.ply", known_list_len={"face": {"vertex_indices": 3}})
    assert "camera's frame" in ply.comments[0]
    np.testing.assert_allclose(ply["vertex"]["z"], surface.points_mm[:, 2], atol=1e-3)
    assert np.median(ply["vertex"]["nz"]) < -0.5 and ply["face"].count == len(surface.triangles())


@pytest.mark.parametrize("name", ["s.ply", "s.STL", "s.obj"])
def test_a_thinned_mesh_in_each_format(scan, surface, name):
    assert scan(f"@torso.png --dense --step 4 -o {name}").status == 0
    thin = surface.mesh(4)
    np.testing.assert_allclose(
        trimesh.load(name, process=False).triangles, thin.points_mm[thin.triangles], atol=1e-3
    )


@pytest.mark.parametrize(
    ("options", "per_mm", "said"),
    [("-o d.png", 1, "1 mm, 1000 to"), ("--depth-map d.png --units-per-m 50000", 50, "0.02 mm, 50000 to")],
)
def test_a_png_comes_with_its_scale(scan, surface, options, per_mm, said):
    result = scan(f"@torso.png --dense {options}")
    assert result.status == 0 and said in result.out
    depth = cv2.imread("d.png", cv2.IMREAD_UNCHANGED) / per_mm
    np.testing.assert_allclose(depth, np.nan_to_num(surface.depth_mm), atol=0.501 / per_mm + 1e-3)


def test_a_range_leaves_out_the_rest(scan, surface):
    assert np.nanmin(surface.depth_mm) < 1010 and np.nanmax(surface.depth_mm) > 1100
    assert scan("@torso.png --dense --near-mm 1010 --far-mm 1.08m -o d.npy").status == 0
    depth = np.load("d.npy")
    assert 1010 <= np.nanmin(depth) < 1012 and 1070 < np.nanmax(depth) <= 1080


def test_bad_images_do_not_end_a_batch(scan, tmp_path):
    result = scan(
        "@broken.png @small.png @film.avi @torso.png --dense --step 4 -o all --depth-map all --sigma-map all"
    )
    assert result.status == 2 and "broken.png" in result.err
    assert "small.png" in result.err and "calibrated at 480×360" in result.err
    assert "film.avi#1: No surface" in result.out
    stems, ends = ("film#000000", "film#000002", "torso"), (".ply", "-depth.tif", "-sigma.tif")
    assert {path.name for path in (tmp_path / "all").iterdir()} == {s + e for s in stems for e in ends}


def test_a_video_gives_a_file_for_each_frame_in_any_format(scan, tmp_path):
    assert scan("@film.avi --dense --every 2 -o take.npy").status == 0
    assert {path.name for path in tmp_path.iterdir()} == {"take-film#000000.npy", "take-film#000002.npy"}


def test_a_depth_that_does_not_fit_loses_no_other_file(scan, tmp_path):
    result = scan("@torso.png --dense -o d.png --units-per-m 100000 --depth-map d.tif")
    assert result.status == 2 and "655.35 mm" in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["d.tif"]


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("@blank.png --dense", 1, "No surface: "),
        ("@torso.png --dense --far-mm 500", 1, "No surface: "),
        ("@torso.png --far-mm 1100", 2, "--far-mm needs --dense"),
        ("@torso.png --depth-map d.tif", 2, "--depth-map needs --dense"),
        ("@torso.png --dense --near-mm 900 --far-mm 800", 2, "near < far"),
        ("@torso.png --dense --far-mm wall", 2, "--far-mm: 'wall'"),
        ("@torso.png --dense -o s.glb", 2, ".ply, .stl, .obj"),
        ("@torso.png --dense -o all --sigma-map s.png", 2, "ends in .tif"),
        ("@torso.png --dense -o d.png --depth d.png", 2, "named twice"),
        ("@torso.png --dense -o @torso.png", 2, "one of the inputs"),
        ("@torso.png --dense -o d.tif --step 2", 2, "thins a mesh"),
        ("@torso.png --dense --units-per-m 5000", 2, "as a PNG"),
        ("@torso.png --dense --step 480", 2, "leaves no point"),
    ],
)
def test_a_scan_that_fails_says_why_and_writes_nothing(scan, tmp_path, line, status, cause):
    result = scan(line)
    assert result.status == status and cause in result.out + result.err
    assert not list(tmp_path.iterdir())


def test_no_derived_name_replaces_an_input_or_another_kind_of_file(scan, tmp_path, image):
    (tmp_path / "c").mkdir()
    for name in ("a.png", "a-depth.png"):
        write_image(tmp_path / "c" / name, image)
    before = (tmp_path / "c" / "a-depth.png").read_bytes()
    result = scan("c -o clouds --depth c")
    assert result.status == 2 and "a-depth.png: it is one of the inputs" in result.err
    assert (tmp_path / "c" / "a-depth.png").read_bytes() == before and not list(tmp_path.glob("clouds/*"))
    (tmp_path / "take-film#000002.ply").write_bytes(before)
    result = scan("@film.avi -o take.ply")
    assert result.status == 2 and (tmp_path / "take-film#000002.ply").read_bytes() == before


def test_refit_mends_the_file_that_scan_warns_of(cli, inputs, tmp_path):
    stale, mended = tmp_path / "stale.yaml", tmp_path / "mended.yaml"
    sl.save_calibration(stale, bumped(RIG, "camera", (0.4, 0.3, 0)))
    given = inputs / "beam.json", inputs / "torso.png"
    assert "turned by 0.50" in cli("scan", stale, *given, "-o", tmp_path / "a.ply").err
    assert "one of the inputs" in cli("refit", stale, *given, "-o", stale).err
    assert (
        cli("refit", stale, given[0], inputs / "blank.png", "-o", mended).status == 1 and not mended.exists()
    )
    result = cli("refit", stale, *given, inputs / "blank.png", inputs / "broken.png", "-o", mended)
    assert result.status == 2 and "turned by 0.50" in result.out
    assert all(words in result.err for words in ("blank.png", "broken.png", "baseline"))
    assert abs(sl.load_calibration(mended).rotation - RIG.rotation).max() < np.radians(0.03)
    result = cli("scan", mended, *given, "-o", tmp_path / "a.ply")
    assert result.status == 0 and not result.err
