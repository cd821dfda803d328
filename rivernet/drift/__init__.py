"""One reach as a process of birth, death and washout (Samia and Lutscher 2012)."""

from rivernet.drift.rates import Record, Sine, SquareWave
from rivernet.drift.reach import Reach
from rivernet.drift.washout import washout_rate

__all__ = ["Reach", "Record", "Sine", "SquareWave", "washout_rate"]
