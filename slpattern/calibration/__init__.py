"""Calibrating cameras and projectors."""
