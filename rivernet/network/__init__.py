"""The river graph: its attributes, a validated copy of it in arrays, barriers and cutting."""
