"""Sums and searches along the paths of a graph."""
