"""Points and surfaces from one image of a projected pattern.

sparse, cloud, lattice    a point for each decoded corner, and the triangles between those
scanner, dense/           a depth for each lit pixel
fringes/                  the same from eight frames, at the camera's full detail
surface, depth_map        what that gives, and its normals and triangles
coverage                  whether a scan misses much of what is lit
depth_range               leaving out what is too near or too far
diagnosis/                the test of the rig that every scan makes
refit                     a mended rig from that test
"""
