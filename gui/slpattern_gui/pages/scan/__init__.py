"""The Scan page.

page      puts the parts together, and keeps the list
viewer    the large pane: the surface, its depth map and the photograph
saving    the formats, and writing one scan or many
"""
