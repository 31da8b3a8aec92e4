"""The search for word lengths: one descent, and the objectives that it can be given."""
