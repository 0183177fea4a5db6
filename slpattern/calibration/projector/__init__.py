"""Calibrating a projector with a camera. `decode.pairs` reads its frames.

landing     which projected corners fall on the board
steadiness  whether the rig was knocked on the way
keystone    whether its keystone correction was on
rig         the calibration
"""
