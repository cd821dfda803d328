"""What a layer is. Every analysis is derived from what layers return here."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, ClassVar, Literal

from rivernet.arrays import Floats, Indices
from rivernet.errors import RivernetError

if TYPE_CHECKING:
    from rivernet.layers.context import Context

Time = Literal["discrete", "continuous"]
Kind = Literal["birth", "transition", "move", "loss"]

MAX_REPEATS = 1000


@dataclass(frozen=True)
class Flow:
    """Individuals going from each ``source`` state to the matching ``target`` state.

    ``amount`` is per individual in the source: a probability in discrete time (for a birth, a mean
    number of offspring), a rate in continuous time. A birth leaves the parent where it is; the
    other kinds take the individual away. Those that no flow takes stay.
    """

    kind: Kind
    source: Indices
    target: Indices | None
    amount: Floats | float

    @classmethod
    def birth(cls, parent: Indices, offspring: Indices, amount: Floats | float) -> Flow:
        return cls("birth", parent, offspring, amount)

    @classmethod
    def transition(cls, source: Indices, target: Indices, amount: Floats | float) -> Flow:
        """Surviving into a stage, which may be the same one."""
        return cls("transition", source, target, amount)

    @classmethod
    def move(cls, source: Indices, target: Indices, amount: Floats | float) -> Flow:
        return cls("move", source, target, amount)

    @classmethod
    def loss(cls, source: Indices, amount: Floats | float) -> Flow:
        """Dying, or leaving the river for good."""
        return cls("loss", source, None, amount)


class Layer:
    """One mechanism. Subclass ``FlowLayer`` or ``FieldLayer``, as a frozen dataclass."""

    times: ClassVar[tuple[Time, ...]] = ("discrete", "continuous")
    """The kinds of time in which the layer has a meaning."""


class FlowLayer(Layer, ABC):
    """A layer that makes, changes, moves or removes individuals."""

    counts_reaches: ClassVar[bool] = False
    """Whether its meaning changes when reaches are cut into pieces."""

    @abstractmethod
    def flows(self, river: Context) -> Iterable[Flow]:
        """The flows, computed with NumPy from what ``river`` gives."""

    def defines_stages(self) -> tuple[str, ...]:
        """The life stages that this layer brings to a model."""
        return ()

    def repeats(self) -> int:
        """How many times in a row the layer acts in one step of discrete time."""
        return 1

    def scale_km(self, river: Context) -> float | None:
        """The shortest distance that matters to the layer; reaches must be well below it."""
        return None


class FieldLayer(Layer, ABC):
    """A layer that derives reach attributes for the layers after it."""

    @abstractmethod
    def fields(self, river: Context) -> Mapping[str, Floats]:
        """The new attributes by name, each with one value a reach."""


def check_repeats(times: object, name: str) -> None:
    if not isinstance(times, Integral) or not 1 <= int(times) <= MAX_REPEATS:
        raise RivernetError(
            f"{name} is {times!r}. Change it to a whole number from 1 to {MAX_REPEATS:,}."
        )
