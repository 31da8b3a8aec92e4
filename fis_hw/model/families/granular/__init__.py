"""Rules between information granules."""
