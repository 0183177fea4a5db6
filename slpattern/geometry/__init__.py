"""The plain types that the parts exchange, and their geometry. Nothing here knows of patterns or decoding.

camera           `Camera`: from points to pixels and back
lenses, fisheye  the lens models, behind one interface
rays             the ray of every pixel
rig, group       `Rig`: a camera and a projector; `CameraGroup`: several cameras
target           `Target` and `Observations`: a board, and what an image shows of it
mesh             `Mesh`: points and triangles from anywhere
findings         `Finding`: a sentence with a code and values
immutable        arrays that cannot be changed
motion           poses as matrices and as six numbers
undistortion     images and points without their lens's distortion
rectification    a pair of cameras, for stereo matching
multiview        points that several cameras see
beams            a projector's beams, with derivatives
triangulation    where a pixel's ray meets a projector's beam
residuals        measures of misfit
"""
