"""What decoding, registering and scanning give, as files.

points         corners as CSV and JSON
inspection     decoding a batch, with its files and pictures
registrations  a pose and a homography as JSON
motions        an alignment as JSON, and a track as CSV
clouds         the cloud of corners as PLY
surfaces       a dense surface, in any format
depth_maps     its depth and sigma as TIFF, NPY and PNG
"""
