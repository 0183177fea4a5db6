"""The rigid motion between two shapes.

fit         robust point-to-plane ICP
projective  pairs along a camera's rays, for tracking
votes       motions worth trying, by point pair features
search      from those to the few that fit best
sliding     the motions that a shape cannot show
verdict     whether a fit is a match
consensus   the motion of the rigid majority, where a large part moved by a little
matching    the one motion that is left, or the reason that there is none
axes        shifts and angles, with their uncertainty
"""
