"""Aligning one surface to another. Each folder imports only those above it.

shapes/     any input as points and patches
motion/     the motion between two shapes, and whether to trust it
scene/      walls, tables and bodies, and which of them is the subject
comparison  the signed distances after alignment, and their map
height      the mean height of a region
alignment   the result, with its six axes and tolerances
reference   a reference made ready, and a match put into the user's terms
pipeline    `align`: the stages in order
"""
