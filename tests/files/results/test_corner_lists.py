from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import slpattern as sl
from slpattern.files.results.corner_lists import read_corner_list
from slpattern.files.results.points import save_points

SIZE = (640, 480)
BOARD = sl.Spec.chessboard(7, 5, cell_mm=20)
UV = np.array([(u, v) for v in range(1, 5) for u in range(1, 7)], float)
XY = np.round(UV @ [[51.3, 9.1], [-7.7, 48.2]] / (1 + UV[:, :1] / 40) + (90, 60), 3)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def views(name, text=None, board=BOARD, size=SIZE, **options):
    if text:
        Path(name).write_text(text, encoding="utf-8")
    return {each.name: each.value[0] for each in read_corner_list(name).views(board.pattern, size, **options)}


def vnlog(*names):
    return "# filename x y level\n" + "".join(f"{name} {x} {y} 0\n" for name in names for x, y in XY)


def test_what_decode_saves_is_read_back_with_the_size_of_its_images():
    Path("set").mkdir()
    Image.new("L", SIZE).save("set/a, 1.png")
    found = sl.Detection.from_points(
        BOARD.pattern, UV[3:], XY[3:], image_size=SIZE, sigma=np.arange(1, 22) / 50
    )
    save_points("set/p.csv", [("elsewhere\\a, 1.png", [found]), ("lost.png", [found])], {"board": BOARD})
    for back in views("set/p.csv", size=None).values():
        assert back.image_size == SIZE and np.array_equal(back.ids, found.ids)
        assert back.image_points == pytest.approx(XY[3:]) and back.sigma == pytest.approx(found.sigma)


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("image,id,x,y", "a.png,{n},{x},{y}"),
        ("\ufeffOur corners\n\n Image ; U ; V ; X ; Y ;", "a.png;{u};{v};{comma_x};{comma_y};\r\n;;;"),
        ("# y\tx\tid\timage\tnote", "{y}\t{x:e}\t{n}.0\ta.png\t"),
    ],
)
def test_a_table_is_read_as_people_save_it(head, row):
    lines = [
        row.format(
            n=n, u=u, v=v, x=x, y=y, comma_x=str(x).replace(".", ","), comma_y=str(y).replace(".", ",")
        )
        for n, ((u, v), (x, y)) in enumerate(zip(UV, XY, strict=True))
    ]
    found = views("p.csv", "\n".join([head, *lines[::-1]]))["a.png"]
    assert found.pattern_points == pytest.approx(UV) and found.image_points == pytest.approx(XY)
    assert read_corner_list("p.csv").grid() == (6, 4)


def test_mrcals_list_gives_its_grid_its_weights_and_its_gaps():
    lines = vnlog("left/1.jpg", "right/1.jpg").splitlines()
    lines[1:4] = "left/1.jpg - - -", f"left/1.jpg {XY[1, 0]} {XY[1, 1]} -1", lines[3][:-1] + "2"
    found = views("c.vnl", "\n".join(["## made by mrgingham", *lines, "left/2.jpg - - -"]), glob="left")
    assert list(found) == ["left/1.jpg", "left/2.jpg"] and not found["left/2.jpg"]
    assert found["left/1.jpg"].image_points == pytest.approx(XY[2:])
    assert found["left/1.jpg"].sigma[0] == 4 * found["left/1.jpg"].sigma[1]
    assert read_corner_list("c.vnl").grid() == (6, 4)


def test_a_list_with_the_board_on_its_side_is_turned_and_not_mirrored():
    found = views("c.vnl", vnlog("a.png"), board=sl.Spec.chessboard(5, 7, cell_mm=20))["a.png"]
    steps, misses = np.linalg.lstsq(np.c_[found.pattern_points, np.ones(24)], found.image_points, None)[:2]
    assert np.linalg.det(steps[:2]) > 0 and np.sqrt(misses.sum() / 24) < 4


@pytest.mark.parametrize(
    ("name", "text", "options", "cause"),
    [
        ("c.vnl", vnlog("a.png"), {"size": None}, "--image-size"),
        ("c.vnl", vnlog("a.png"), {"size": (200, 100)}, "outside the image"),
        ("c.vnl", vnlog("a.png"), {"glob": "b*"}, "no image named b"),
        ("c.vnl", vnlog("a.png"), {"board": sl.Spec.chessboard(9, 4, cell_mm=20)}, "has 6×4 corners"),
        ("c.vnl", vnlog("a", "b", "c") + "c 1 2 0\n", {}, "line 50: c has 25 rows"),
        ("c.vnl", "a.png 1 2 0\n", {}, "filename x y level"),
        ("p.csv", "image,x,y\na,1,2\n", {}, "needs the column id"),
        ("p.csv", "image,u,v,x\n", {}, "no line that names"),
        ("p.csv", "image,u,v,x,y\na,1,1,2.5,3\na,2,1,12,5,3\n", {}, "line 3: it has 6 fields"),
        ("p.csv", "image,u,v,x,y\na,1,1,2.5 px,3\n", {}, "line 2: x is '2.5 px'"),
        ("p.csv", "image,u,v,x,y\na,0,0,2,3\n", {}, r"run from \(1, 1\)"),
    ],
)
def test_a_list_that_cannot_be_used_is_refused_for_its_cause(name, text, options, cause):
    with pytest.raises(sl.InputError, match=cause):
        views(name, text, **options)
