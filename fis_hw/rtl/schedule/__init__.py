"""Lays a graph out on lanes and steps, and builds its datapath."""
