"""Measuring any mesh. Each module imports only those above it.

topology      which triangles meet, and the volume of those that close
sections      the outlines in which a plane cuts a mesh
girths        sections one after the other along an axis
measurements  `measure`, and its result
"""
