"""Make a network of lines that have no link columns."""
