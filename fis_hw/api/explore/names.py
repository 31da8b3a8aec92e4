"""What explore writes, by which its folder is known."""

POINTS, TABLE, PLOT = "points", "points.csv", "front.png"
