"""The lowering of Takagi-Sugeno systems with labels of any shape."""
