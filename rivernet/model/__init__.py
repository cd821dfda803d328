"""Layers and a graph become flows, and flows become a sparse system."""
