"""Whether a calibration still holds. New views, or another calibration, give a second setup to compare with.

check       `check_calibration`, and what it gives
setup       a camera, a group or a rig, in one form
refit       the setup that new views show
comparison  how two setups differ, and how surely
judgement   the verdict, and what has changed
"""
