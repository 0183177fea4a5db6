"""What is wrong with a calibration, and how good it is.

residuals    the noise in residuals, and their smooth part
changes      a camera that was not the same in all views
refusals     sets of views that give no calibration
examination  fitting one camera, and repairing or naming what is wrong
coverage     where in the image the corners were
rim          where the lens model stops being right
one_view     whether a given lens fits the one view of a pose
shape        the measured board, in words and as a picture
verdict      the grade and the advice
"""
