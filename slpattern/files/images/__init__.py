"""Photographs and videos.

sources      the files that names, folders and globs stand for
batch        working through many images and frames on all cores
poses        the pairs of frames that calibrate a projector
moments      the views of several cameras, matched by their moments
views        images, videos and lists of corners as views of a board
recording    writing a video like another
stills       reading and writing an image
tiff         the picture in a TIFF file
photographs  images that are edited, and so keep their orientation, alpha and depth
video        the frames of a video, with their numbers and times
containers   whether a video file is whole
tracks       its packets
frames       those of its frames that can be trusted
levels       a frame as an image, with all its values
timeline     the number and the time of each
limits       the largest picture that is read
sequences    photographs or a video of the eight frames
libraries    global settings of the libraries that decode
"""
