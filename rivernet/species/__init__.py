"""Species files: a named list of layers, as TOML."""
