"""Lenses and rigid motions. Nothing here is fitted to detections.

camera         `Camera`: from points to pixels and back
fisheye        that lens model, past 90° too
undistortion   an image without its lens's distortion
motion         poses as matrices and as six numbers
rig            `Rig`: a camera and a projector
group          `CameraGroup`: several cameras
beams          a projector's beams, with derivatives
triangulation  where a pixel's ray meets a projector's beam
mesh           `Mesh`: points and triangles from anywhere
residuals      measures of misfit
findings       `Finding`: a sentence with a code and values
"""
