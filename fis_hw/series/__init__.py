"""Tables of samples, their gaps and their lag windows. Knows nothing of fuzzy logic."""
