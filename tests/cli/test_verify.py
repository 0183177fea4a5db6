import numpy as np

import slpattern as sl


def saved(path, **options):
    sl.export(sl.Spec.for_projector((640, 480), cell_px=16, **options), path)
    return path


def test_a_design_passes_from_its_file_or_its_label(cli, tmp_path):
    path = saved(tmp_path / "beam.json")
    spec = sl.load_spec(path)
    assert cli("verify", path) == cli("verify", spec.label) == (0, f"{sl.certify(spec.pattern)}\n", "")


def test_a_failed_property_exits_1_with_a_counter_example(cli, tmp_path):
    symbols = sl.design(cols=12, rows=12).symbols
    status, out, _ = cli(
        "verify", saved(tmp_path / "a.json", pattern=sl.Pattern.from_symbols(np.tile(symbols, 2)))
    )
    assert status == 1
    assert "FAILS  windows" in out
    assert "counter-example: at separation 1, the window at row 0" in out


def test_other_members_pass_and_the_same_member_fails(cli, tmp_path):
    first, second = (saved(tmp_path / f"{member}.json", member=member) for member in (0, 1))
    assert cli("verify", first, second).status == 0
    status, out, _ = cli("verify", first, second, first)
    assert status == 1
    assert "of other pattern 2" in out


def test_a_missing_spec_exits_2_and_is_named(cli, tmp_path):
    status, out, err = cli("verify", saved(tmp_path / "a.json"), tmp_path / "lost.json")
    assert (status, out) == (2, "")
    assert "lost.json" in err
