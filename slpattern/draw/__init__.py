"""A printed board as pages of simple shapes, and those pages as PDF, SVG or pixels."""
