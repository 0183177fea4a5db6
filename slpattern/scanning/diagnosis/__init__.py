"""The test of a rig by the corners that it scans: which change, if any, explains how they miss their lines.

changes         what can change in a rig, as one vector
epipolar        the corners as pairs of rays, and their misses as a function of that vector
explanations    the causes that are tried, each as a prior for the vector
posterior       the evidence for one explanation, and the change that it gives
pipeline        `diagnose`, which weighs them all
messages        what the user is told
"""
