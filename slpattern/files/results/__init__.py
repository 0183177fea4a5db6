"""What decoding, calibrating, registering and scanning give, as files.

points              corners as CSV and JSON
corner_lists        those of any detector, read from CSV or mrcal's corners.vnl
tables              tables with named columns
inspection          decoding a batch, with its files and pictures
summaries, reports  a calibration as plain values; as JSON or PDF
undistorted         images, videos and tables through an `Undistorter`
triangulations      from tables of pixels to a table of millimetres
registrations       a pose and a homography as JSON, and a board's poses as CSV
motions             an alignment as JSON or ITK, and a track as CSV
clouds              the cloud of corners as PLY
surfaces            a dense surface, in any format
depth_maps          its depth and sigma as TIFF, NPY and PNG
frames              the line in which a mesh's file states its unit and its frame
models, sections    what merging and measuring found
"""
