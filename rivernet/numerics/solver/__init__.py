"""Elimination of one sparse system: its Perron root, vectors and other eigenvalues."""
