"""Extinction by chance, and good and bad years."""
