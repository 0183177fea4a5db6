import os
import shutil
from pathlib import Path

import pytest

import slpattern as sl
from slpattern.files import kinds
from slpattern.files.outputs import check_outputs

RELEASED = Path(__file__).parents[1] / "released"
SAMPLES = {
    "beam.json": kinds.SPEC,
    "beam.png": kinds.PICTURE,
    "board.csv": kinds.TABLE,
    "motion.csv": kinds.TABLE,
    "camera.yaml": kinds.CALIBRATION,
    "camera-ros.yaml": kinds.CALIBRATION,
    "cloud.ply": kinds.MESH,
    "surface.obj": kinds.MESH,
    "surface.stl": kinds.MESH,
    "depth.npy": kinds.ARRAY,
    "move.json": "alignment",
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_is_replaced_only_by_its_own_kind_whatever_its_name(name, tmp_path):
    path = Path(shutil.copy(RELEASED / name, tmp_path / "result.csv"))
    check_outputs([(path, SAMPLES[name])])
    for kind in set(SAMPLES.values()) - {SAMPLES[name]}:
        with pytest.raises(sl.InputError, match=r"will not write over .*result\.csv: it is an? "):
            check_outputs([(path, kind)])


def test_contents_that_we_do_not_know_are_judged_by_the_name(tmp_path):
    for name in ("notes.txt", "old.csv", "package.json"):
        (tmp_path / name).write_text("Dear reader, this is precious.\n")
    check_outputs([(tmp_path / "old.csv", kinds.TABLE)])
    for name, kind in (("notes.txt", kinds.TABLE), ("package.json", "points")):
        with pytest.raises(sl.InputError, match="another kind"):
            check_outputs([(tmp_path / name, kind)])


def test_an_input_is_known_by_any_of_its_names(tmp_path):
    camera = Path(shutil.copy(RELEASED / "camera.yaml", tmp_path))
    os.link(camera, tmp_path / "link.yaml")
    (tmp_path / "inner").mkdir()
    for name in ("link.yaml", "inner/../camera.yaml"):
        with pytest.raises(sl.InputError, match="one of the inputs"):
            check_outputs([tmp_path / name], [None, camera])


def test_two_new_names_that_differ_in_case_are_one_file_on_a_mac(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.platform", "darwin")
    with pytest.raises(sl.InputError, match="named twice"):
        check_outputs([tmp_path / "a.png", tmp_path / "A.png"])
