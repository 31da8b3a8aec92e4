"""The sweep, the front and the recommendation of `explore`."""
