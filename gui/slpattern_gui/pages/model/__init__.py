"""The Model page.

page      puts the parts together, and merges the scans
measures  the size, the volume and the sections of a mesh, and saving those
"""
