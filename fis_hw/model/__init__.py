"""Float models as immutable values."""
