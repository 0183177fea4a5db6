"""The rigid motion between two shapes.

twists     small motions, and how they change a distance
pairs      samples of one surface, each with the closest place on the other
descent    reweighted least squares on fixed pairs, compiled
icp        robust point-to-plane ICP, for one motion or many at once
consensus  the motion of the rigid majority, where a large part moved by a little
votes      motions worth trying, by point pair features
search     from those to the few that fit best
sliding    the motions that a shape cannot show
support    how well a fit shows that two surfaces are the same
matching   the one motion that is left, or the reason that there is none
axes       shifts and angles, with their covariance
"""
