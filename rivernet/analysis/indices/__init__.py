"""The connectivity indices."""
