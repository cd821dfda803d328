"""Kernels that draw individuals and years at random."""
