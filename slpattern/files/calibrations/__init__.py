"""Calibration files, ours and other programs'. docs/calibration-files.md describes them.

One reader serves all programs. Its stages are:

loading     `load_calibration`: from a path to a result, with warnings
parsing     YAML, XML, JSON, TOML, ROS's INI and NumPy's archives as one kind of tree
statements  what the user tells where a file leaves something open
dialects    what single programs do in their own way, put in common terms
vocabulary  what a key means, and which camera it is of
sections    the entries, sorted by camera and by meaning
entries     one of them as a word or as numbers
lenses      a camera from its section
poses       where the cameras are, and in which unit
devices     the camera, rig or group that all this makes
places      a rig's place, as a bare matrix

saving      `save_calibration`, and what each format loses
bundle      all that is saved of one calibration
writing     entries as text
opencv, ros, kalibr, anipose, mrcal   each format as it is written; the first is our own
colmap      COLMAP's models, which have a syntax of their own, in both directions
"""
