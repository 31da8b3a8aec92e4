"""Named columns: which is the target, which the time, and which way it runs."""
