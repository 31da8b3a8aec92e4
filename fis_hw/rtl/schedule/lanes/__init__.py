"""Lanes: a copy of each operation's logic for every few elements of its axis."""
