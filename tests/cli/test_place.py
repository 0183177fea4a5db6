"""`place`, from a simulated photograph to a scan that lies where the room says."""

import numpy as np
import pytest
from PIL import Image

import slpattern as sl
from slpattern import simulate
from slpattern.geometry.motion import motion_about, transform

RIG = simulate.example_rig(camera_size=(640, 480), projector_size=(640, 360))
BOARD = sl.Spec.for_paper("A3", cell_mm=20)
PLACE = motion_about((0, 0, 0), (40.5, -850, 1200), (-135, 0, 10))


@pytest.fixture(autouse=True)
def _with_a_rig(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sl.save_calibration("rig.yaml", RIG)


def test_a_board_at_the_origin_places_the_rig_and_its_scans(cli):
    board = simulate.place(BOARD, RIG.camera, cell_px=20, tilt_deg=35, turn_deg=80)
    Image.fromarray(simulate.photograph(RIG.camera, board).image).save("board.png")
    options = "--offset-mm", "-10,20,100", "--measured-cell-mm", 20
    status, out, err = cli("place", "rig.yaml", BOARD.label, "board.png", "-o", "placed.yaml", *options)
    assert status == 0 and "The camera is at" in out and "warning" not in err
    rig = sl.load_calibration("placed.yaml")
    on_board = np.array([[0, 0, 0], [200, 300, 0], [100, 100, -200]])
    in_room = transform(rig.room_from_camera @ board.camera_from_surface, on_board)
    assert in_room == pytest.approx(on_board * (1, -1, -1) + (-10, 20, 100), abs=0.2)

    beam = sl.Spec.for_projector((640, 360), cell_px=16)
    wall = simulate.wall()
    found = sl.Decoder(beam).decode(simulate.photograph(RIG, wall, projected=beam, draft=True).image)
    unplaced = sl.scan(found, beam, RIG).points_mm
    assert sl.scan(found, beam, rig).points_mm == pytest.approx(
        transform(rig.room_from_camera, unplaced), abs=0.01
    )


def rows(between):
    return "\n".join(between.join(f"{value:.6f}" for value in row) for row in PLACE)


@pytest.mark.parametrize(
    "text",
    [
        rows(" "),
        rows(","),
        rows(";").replace(".", ","),
        str(PLACE[:3]),
        f'{{"room_from_camera": {PLACE.tolist()}}}',
    ],
    ids=["spaces", "commas", "decimal commas", "three printed rows", "JSON"],
)
def test_a_matrix_places_the_rig_and_the_place_can_be_removed(cli, tmp_path, text):
    (tmp_path / "place.txt").write_text(text)
    status, out, _ = cli("place", "rig.yaml", "--matrix", "place.txt", "-o", "placed.yaml")
    assert status == 0 and "x +40.5, y -850.0, z +1200.0 mm" in out
    assert sl.load_calibration("placed.yaml").room_from_camera == pytest.approx(PLACE, abs=1e-5)
    assert cli("place", "placed.yaml", "--remove", "-o", "again.yaml").status == 0
    assert sl.load_calibration("again.yaml").room_from_camera is None


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("-o new.yaml", 2, "give one of these"),
        ("--remove -o rig.yaml", 2, "one of the inputs"),
        ("--matrix turned.txt -o new.yaml", 2, "last row"),
        ("--matrix turned.txt --axes right,up,out -o new.yaml", 2, "describe a board"),
        (f"{BOARD.label} blank.png --offset-mm 1,2 -o new.yaml", 2, "three numbers"),
        (f"{BOARD.label} blank.png --axes right,up,in -o new.yaml", 2, "left-handed"),
        (f"{BOARD.label} blank.png -o new.yaml", 1, "no board was found"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(cli, tmp_path, words, status, cause):
    np.savetxt("turned.txt", PLACE.T)
    Image.new("L", RIG.camera.size).save("blank.png")
    done = cli("place", "rig.yaml", *words.split())
    assert done.status == status and cause in done.out + done.err
    assert not (tmp_path / "new.yaml").exists()
