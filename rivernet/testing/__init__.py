"""Checks for the authors of plugins. Each raises ``AssertionError`` with what is wrong."""

from rivernet.testing.layers import check_layer
from rivernet.testing.readers import check_reader

__all__ = ["check_layer", "check_reader"]
