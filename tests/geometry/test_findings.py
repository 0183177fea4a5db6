import copy
import json
import pickle

import numpy as np
import pytest
import yaml

import slpattern as sl

TEXT = "The rig has turned by 0.3 degrees."
FINDING = sl.Finding("rig_moved", TEXT, turn_deg=np.float32(0.25), shift_mm=np.array([1.0, np.nan]))


def test_a_finding_does_what_its_text_does():
    assert {FINDING} == {TEXT}
    assert " ".join([FINDING, FINDING]) == f"{TEXT} {TEXT}"
    assert type(FINDING.text) is str
    for dump in (json.dumps, yaml.dump, yaml.safe_dump, repr):
        assert dump([FINDING]) == dump([TEXT])


def test_its_values_are_strict_json():
    assert json.loads(json.dumps(FINDING.as_dict(), allow_nan=False)) == {
        "code": "rig_moved",
        "values": {"turn_deg": 0.25, "shift_mm": [1.0, None]},
        "text": TEXT,
    }


def test_it_survives_copying_and_cannot_be_changed():
    for copied in (copy.deepcopy(FINDING), pickle.loads(pickle.dumps(FINDING))):
        assert copied.as_dict() == FINDING.as_dict()
    with pytest.raises(AttributeError):
        FINDING.code = "other"
    with pytest.raises(TypeError):
        FINDING.values["turn_deg"] = 0
