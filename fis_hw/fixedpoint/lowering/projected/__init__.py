"""A line, corrected by rules on learned directions."""
