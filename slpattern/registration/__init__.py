"""Where a pattern or a surface is."""
