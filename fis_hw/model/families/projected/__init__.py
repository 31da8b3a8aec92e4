"""A line, corrected by rules on learned directions: additive ones, or joint ones."""
