"""Read barrier inventories, and put their barriers on the river."""
