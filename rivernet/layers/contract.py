"""What a layer is. Every analysis is derived from what layers return here."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Literal

from rivernet.arrays import Floats, Indices

if TYPE_CHECKING:
    from rivernet.layers.context import Context

Time = Literal["discrete", "continuous"]
Kind = Literal["birth", "transition", "move", "loss"]
Form = Literal["beverton-holt", "ricker", "logistic"]

MAX_REPEATS = 1000


@dataclass(frozen=True)
class Crowding:
    """How a flow's amount changes with the load ``x = sum(weight * N) / capacity``.

    ``N`` is the number in each stage of ``by``, in the reach that the flow leaves, as its layer
    begins to act. "beverton-holt" divides the amount by ``1 + x`` and "ricker" multiplies it by
    ``exp(-x)``; in discrete time, those whom a transition or a move then no longer takes die.
    "logistic" is for a loss in continuous time, and adds ``x`` to its rate.

    >>> adults_count_double = Crowding("ricker", 50, {"juvenile": 1, "adult": 2})
    """

    form: Form
    capacity: Floats | float
    """Individuals, by reach. Where it is 0 the load is infinite."""
    by: Mapping[str, Floats | float] | None = None
    """Each crowding stage's weight; by default 1 for the stages that the flows come from."""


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
    crowding: tuple[Crowding, ...] = ()

    def crowded(self, crowding: Crowding) -> Flow:
        """This flow, with ``amount`` as its value at low density."""
        return replace(self, crowding=(*self.crowding, crowding))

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

    def crowds_births(self, river: Context) -> tuple[tuple[str, ...], Crowding] | None:
        """Parents' stages, and a crowding for their births in every layer of this one's phase."""
        return None

    def repeats(self) -> int:
        """How many times in a row the layer acts in one step of discrete time."""
        return 1

    def halting_km(self, river: Context) -> Floats | None:
        """By reach: the length of river whose travellers a dead end there brings to a halt.

        They gather in one piece however short it is, so it gets more of its reach's capacity.
        """
        return None

    def scale_km(self, river: Context) -> float | None:
        """The shortest distance that matters to the layer; reaches must be well below it."""
        return None


class FieldLayer(Layer, ABC):
    """A layer that derives reach attributes for the layers after it."""

    @abstractmethod
    def fields(self, river: Context) -> Mapping[str, Floats]:
        """The new attributes by name, each with one value a reach."""
