"""Method ncstar."""
