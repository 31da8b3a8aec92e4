"""Method granular."""
