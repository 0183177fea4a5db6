"""Calibration files, ours and other programs'. docs/formats.md describes them.

dispatch  `load_calibration` and `save_calibration`, which choose among the formats
bundle    all that is saved of one calibration
parsing   YAML, XML, JSON and TOML as one kind of tree
storage   numbers and matrices in such a tree, and YAML for them
lenses    the names of lens models
opencv    our own files, and those of OpenCV, ROS and procam-calibration
stereo    the rectification of a pair
ros, kalibr, colmap, mrcal, anipose   each program's own; the last reads Caliscope too
"""
