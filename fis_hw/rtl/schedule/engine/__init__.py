"""One multiplier and one adder that run the whole graph as a program."""
