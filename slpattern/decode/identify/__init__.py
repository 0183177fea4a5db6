"""From a seed to a region of corners with IDs.

codebook  the patterns, laid out for looking up
evidence  what marks say for an ID
lattice   corners by their place, and predicting the next
grow      spreading from known corners to their neighbours
locate    finding a patch, grown blind, in the patterns
regions   growing a located corner into a region, on every core
search    taking a seed through all that
"""
