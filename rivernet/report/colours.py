"""Colours that colour-blind readers can tell apart, for the page and the plots alike."""

import numpy as np

# Okabe and Ito's palette, with its faint yellow last.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
# Viridis (Smith and van der Walt 2015) from light to dark, short of the end that hides a thin line.
_STOPS = "D2E21B 84D44B 42BE71 20A386 23888E 2F6C8E 3D4D8A 482979 440154"


def rising(count: int) -> list[str]:
    """So many evenly spaced colours of the scale for amounts."""
    stops = np.reshape(list(bytes.fromhex(_STOPS)), (-1, 3))
    at, known = np.linspace(0, 1, count), np.linspace(0, 1, len(stops))
    mixed = np.column_stack([np.interp(at, known, channel) for channel in stops.T])
    return [f"#{bytes(colour).hex()}" for colour in np.rint(mixed).astype(int).tolist()]
