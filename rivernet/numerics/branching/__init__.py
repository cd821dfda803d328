"""The survival of lineages in a branching process."""
