"""Cameras, real and virtual, and the projector."""
