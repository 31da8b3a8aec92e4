"""Integer graphs, the lowering of models to them, and the search for word lengths."""
