"""Aligning one surface to another. Each entry imports only those above it.

shapes/     any input as points, samples and patches
motion/     the motion between two shapes, and whether to trust it
walls       large planes with something before them
parts       a scene as walls and bodies, and which of them a motion explains
subject     which parts are the subject
sides       matching two sets of points, whichever way they face
caveats     what a user should know of a match
diagnosis   mirrored axes, other units and other scales
comparison  the signed distances after alignment, and their map
height      the mean height of a region
alignment   the result, with its six axes and tolerances
reference   a reference made ready, and a match put into the user's terms
pipeline    `align`: the stages in order
"""
