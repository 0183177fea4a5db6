"""Calibrating cameras and projectors from boards, whose true shape is measured on the way.

camera       `calibrate_camera`
group/       `calibrate_cameras`
projector/   `calibrate_projector`
results      what they give
selection    which views are used
guidance/    help while the views are taken
seeds        first guesses
fitting      from corners to a fit, and the refits that all share
review       from a fit to a result
projection   the error of projection
model/       where a corner appears
adjustment/  the solver
diagnosis/   what is wrong, and the verdict
"""
