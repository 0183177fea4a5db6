"""The Scan page.

page      puts the parts together, and keeps the list
viewer    the large pane: the surface, its depth map and the photograph
rig_tools mending, placing and saving the rig
placing   where the board lies in the room
saving    the formats, and writing one scan or many
"""
