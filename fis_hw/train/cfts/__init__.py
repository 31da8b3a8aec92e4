"""Method cfts."""
