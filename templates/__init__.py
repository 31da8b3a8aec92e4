"""Jinja templates for the files of a core."""
