"""From decoded corners to calibrations, poses and point clouds."""
