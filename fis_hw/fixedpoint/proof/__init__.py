"""The proved bound on the error."""
