"""Method auto."""
