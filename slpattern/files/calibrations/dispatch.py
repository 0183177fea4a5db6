"""The names of loading.py and saving.py, where their importers still look for them."""

from slpattern.files.calibrations.loading import load_calibration, load_camera, load_rig
from slpattern.files.calibrations.saving import FOLDERS_FOR_GROUPS, FORMATS, save_calibration

__all__ = ["FOLDERS_FOR_GROUPS", "FORMATS", "load_calibration", "load_camera", "load_rig", "save_calibration"]
