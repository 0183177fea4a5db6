"""A board or a frame as pages of simple shapes, and those pages as PDF, SVG or pixels."""
