"""A surface in the forms that alignment works on.

points     any kind of surface as points
region     the part of a reference that the user chose
samples    points with their normals and their noise; those of a scan's grid
quadrics   the quadric through each point's neighbours, and the distance to it
patches    a surface as small quadrics
distances  the signed distance of any point from a reference
"""
