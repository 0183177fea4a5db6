"""From pixels to seeds: places where a piece of chessboard seems to be.

image       what counts as an image
pyramid     the image at every scale
coverage    the parts that need no more searching
saddles     the saddle points of one level
candidates  blocks among many saddles that are alike
seeds       a saddle with two axes and chequered cells around it
"""
