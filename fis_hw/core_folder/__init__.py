"""A core's folder: its file names, writing it, reading it and its vectors."""
