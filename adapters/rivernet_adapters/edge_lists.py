"""Kept for the entry point of this name."""

from rivernet_adapters.rivers.reader import FileReader as EdgeListReader

__all__ = ["EdgeListReader"]
