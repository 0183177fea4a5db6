"""From one image of a projected pattern to points in space."""
