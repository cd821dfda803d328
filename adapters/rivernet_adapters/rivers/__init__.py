"""From a table of reaches, with or without lines, to a graph."""
