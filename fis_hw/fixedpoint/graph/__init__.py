"""The integer graph, its golden model and its stored form."""
