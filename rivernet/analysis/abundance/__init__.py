"""Numbers of individuals: at equilibrium, and over time."""
