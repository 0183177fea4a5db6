"""From an image to identified corners, with a module for each stage."""
