"""Aligning one surface to another.

pipeline   `align`: the stages in order
alignment  the result, with its six axes and tolerances
points     any kind of surface as points, and the check of units
region     the part of a reference that the user chose
patches    a surface as small quadrics, and the distance to them
backdrop   walls and tables
search     motions worth trying, by the votes of pairs of points
fit        robust point-to-plane ICP
verdict    whether a fit is a match, and the only one
axes       shifts and angles, their uncertainty, and the motions that a surface cannot show
distances  the signed distance of each point, and its map
"""
