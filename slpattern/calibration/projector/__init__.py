"""Calibrating a projector with a camera.

pairing       which two frames make a pose, and the corners of both
illumination  taking the print out of the frame with the projector on
landing       which projected corners fall on the board
rig           the calibration
"""
