"""Telling from photographs which board they show.

own      which of our own patterns an image shows
tallies  for each kind of board, what its views add up to
survey   `identify_board`, which hands each image to a tally
"""
