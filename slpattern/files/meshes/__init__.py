"""Meshes and bare clouds in files, ours and other programs'.

dispatch       loading and saving, in any format
ply, stl, obj  each format
pcd, xyz       those of bare clouds, which are only read
ply_header     what a PLY file says that it holds
ply_body       finding those values, in bytes or in text
words          text as words and numbers, a block at a time
polygons       faces of any shape as triangles
contents       what a reader found, and the mesh that it makes
limits         how much a file may hold
"""
