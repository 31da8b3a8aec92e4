"""Series in, model out."""
