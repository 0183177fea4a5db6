"""A depth for every pixel from the coded frame and seven of fringes, in the order of `pipeline`:

sequence      which photograph shows which frame
response      the gamma and the noise of the photographs
phases        each pixel's two phases
steadiness    where the subject or the light changed between frames
epipolar      the rig, for compiled code
periods       the whole turns of those phases, proven by the coded frame
depth         triangulation, and the pixels that mix two surfaces
"""
