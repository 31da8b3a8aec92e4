"""Takagi-Sugeno systems with labels of any shape."""
