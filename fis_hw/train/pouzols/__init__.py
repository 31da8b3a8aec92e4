"""Methods cluster and wang-mendel, with the delta test."""
