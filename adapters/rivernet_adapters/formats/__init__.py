"""Open local files of each kind as tables. Nothing here knows what a river is."""
