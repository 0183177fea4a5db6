"""Calibrating a projector with a camera. `decode.pairs` reads its frames.

landing  which projected corners fall on the board
rig      the calibration
"""
