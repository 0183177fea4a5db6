"""Calibrating cameras and projectors from boards, whose true shape is measured on the way.

camera       `calibrate_camera`
group/       `calibrate_cameras`
projector/   `calibrate_projector`
checking/    `check_calibration`
inputs       the one door for specs and detections; the rest knows only `Target` and `Corners`
corners      one view, as the solvers take it
results      what they give
frozen       which cannot be changed
selection    which views are used
guidance/    help while the views are taken
seeds        first guesses
fitting      from corners to a fit, and the refits that all share
lens_choice  the lens model that the views ask for
symmetry     which way round a board is that looks the same when turned
stretch      a stretched print, or pixels that are not square
review       from a fit to a result
projection   the error of projection
model/       where a corner appears
adjustment/  the solver
diagnosis/   what is wrong, and the verdict
"""
