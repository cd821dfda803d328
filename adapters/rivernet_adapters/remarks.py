"""What a reader has to tell the user."""

from dataclasses import dataclass, field


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    """What was done or assumed."""
    warnings: list[str] = field(default_factory=list)
    """What may make the river wrong."""
