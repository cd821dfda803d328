"""Kept for the entry point of this name."""

from rivernet_adapters.rivers.reader import FileReader as LineReader

__all__ = ["LineReader"]
