"""A depth for every lit pixel, in the order of `pipeline`:

reference, stereo     the projected pattern as a second image, and its geometry with the camera's
facets, columns       small quadric pieces of surface, and their table as compiled code reads it
anchors               the facets through the decoded corners
window, matching      least-squares matching of a facet, compiled
acceptance            whether a matched facet shows the pattern
appearance            the gammas and the blur of one image
growth                new facets beside the known ones
saddles, islands      facets that no known one leads to, found along epipolar lines
evidence              whether an island's marks prove it
blending              from facets to pixels
colour                the photograph with the pattern divided out
"""
