"""An assessment as words and as tables to store."""
