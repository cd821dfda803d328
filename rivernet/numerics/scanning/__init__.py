"""The roots of many locally changed systems, from one shared sweep."""
