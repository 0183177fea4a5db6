"""A surface in the forms that alignment works on.

points     any kind of surface as points, and the check of units
region     the part of a reference that the user chose
patches    a surface as small quadrics
distances  the signed distance of any point from a reference
"""
