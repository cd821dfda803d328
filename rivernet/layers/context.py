"""The river as a layer sees it."""

import copy
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from rivernet.arrays import Floats, Indices, Mask
from rivernet.errors import RivernetError, check_choice, choices, quoted
from rivernet.layers.flows import Time
from rivernet.layers.parameters import Parameter, one_or_several
from rivernet.layers.passage import at_barriers
from rivernet.layers.recall import recalled
from rivernet.layers.sites import Inputs, Sites
from rivernet.network.attributes import (
    ANY,
    NON_NEGATIVE,
    PROBABILITY,
    UNOBSTRUCTED,
    On,
    Range,
    is_number,
)
from rivernet.network.drainage import Drainage
from rivernet.network.pieces import length_shares
from rivernet.network.snapshot import labels
from rivernet.numerics.autodiff import plain
from rivernet.numerics.graphs import components
from rivernet.numerics.paths.routing import routed

Stages = str | Sequence[str] | None
Result = TypeVar("Result")


class Context:
    """Reaches are numbered from 0 in the graph's order, and so are the links that carry water.

    A layer reads attributes only through this, so the model knows what each layer depends on and
    can differentiate by any of it. rivernet makes the context; a layer never does.

    Attributes
    ----------
    time : {"discrete", "continuous"}
    stages : tuple of str
        The life stages of the whole model.
    reaches : int
        How many there are. In a model made with ``cut``, each piece is a reach here.
    above, below : numpy.ndarray
        For each link, the number of the reach at its upper and at its lower end.
    outlets : numpy.ndarray
        The numbers of the reaches that flow into no other.
    standing : numpy.ndarray
        For each link, whether a barrier stands on it.

    Examples
    --------
    >>> import rivernet as rn
    >>> class Sinking(rn.layers.FlowLayer):
    ...     def flows(self, river):
    ...         here, passing = river.states("all"), river.passage("pass_down", "pass_down")
    ...         moving = 0.5 * river.flow_shares() * passing
    ...         yield rn.layers.Flow.move(here[river.above], here[river.below], moving)
    >>> rn.DiscreteModel(rn.generators.chain(2), [Sinking()]).matrix().toarray().tolist()
    [[1.0, 0.5], [0.0, 0.5]]
    """

    def __init__(
        self, inputs: Inputs, layer: str, number: int, time: Time, stages: tuple[str, ...]
    ) -> None:
        river = inputs.river
        self._inputs, self._layer, self.layer_number = inputs, layer, number
        self.time = time
        self.stages = stages
        self.reaches = len(river.ids)
        self.above: Indices = river.above[river.streams]
        self.below: Indices = river.below[river.streams]
        self.outlets: Indices = river.outlets.copy()
        self.standing: Mask = inputs.barriers.obstructed & ~inputs.barriers.removed
        self.hides_pieces = river.hides_pieces
        """Whether the model was made with ``cut``."""
        self.keeps_origin = inputs.keeps_origin
        """Whether some layer needs those at sea to be listed under the reach that they left."""
        self.transit_stages: list[int] = []
        """For each set of transit states made so far, the stage its travellers are in."""

    def states(self, stage: str) -> Indices:
        """The state of this stage in each reach.

        Parameters
        ----------
        stage : str

        Returns
        -------
        numpy.ndarray
            Numbers to give to a `Flow`.
        """
        return self._block(self._stage_number(stage))

    def transit(self, stage: str) -> Indices:
        """A new state in each reach, for individuals of this stage who are passing through it.

        It takes no time. Flows out of it are probabilities, and those that none takes settle there.

        Parameters
        ----------
        stage : str

        Returns
        -------
        numpy.ndarray
            Numbers to give to a `Flow`.
        """
        self.transit_stages.append(self._stage_number(stage))
        return self._block(len(self.stages) + len(self.transit_stages) - 1)

    def chosen_stages(self, stage: Stages) -> tuple[str, ...]:
        """A layer's ``stage`` argument as checked names.

        Parameters
        ----------
        stage : str, list of str or None
            None stands for all.

        Returns
        -------
        tuple of str
        """
        if stage is None:
            return self.stages
        names = one_or_several(stage)
        return tuple(dict.fromkeys(self.stages[self._stage_number(name)] for name in names))

    def by_reach(self, parameter: Parameter, name: str, within: Range = ANY) -> Floats:
        """A parameter's value in each reach.

        Parameters
        ----------
        parameter : Parameter
        name : str
            The layer's own name for it. Under the name of its field, it has a sensitivity.
        within : Range
            The values that are allowed.

        Returns
        -------
        numpy.ndarray
        """
        return self._read("reach", np.arange(self.reaches), parameter, name, within)

    def by_whole_reach(self, parameter: Parameter, name: str) -> Floats:
        """An amount that a whole reach has, such as its habitat. Its pieces share it by length.

        Parameters
        ----------
        parameter, name
            As for `by_reach`. The values must be 0 or more.

        Returns
        -------
        numpy.ndarray
        """
        return self.uncut().by_reach(parameter, name, NON_NEGATIVE) * self.parent_reaches()[1]

    def chance_or_rate(self, parameter: Parameter, name: str) -> Floats:
        """``by_reach`` for what is a probability in discrete time and a rate in continuous time.

        Parameters
        ----------
        parameter, name
            As for `by_reach`.

        Returns
        -------
        numpy.ndarray
        """
        return self.by_reach(
            parameter, name, PROBABILITY if self.time == "discrete" else NON_NEGATIVE
        )

    def by_link(self, parameter: Parameter, name: str, within: Range = ANY) -> Floats:
        """A parameter's value on each link.

        Parameters
        ----------
        parameter, name, within
            As for `by_reach`.

        Returns
        -------
        numpy.ndarray
        """
        return self._read("link", self._inputs.river.streams, parameter, name, within)

    def where_given(
        self, parameter: Parameter, name: str, within: Range = ANY
    ) -> tuple[Floats, Mask]:
        """``by_reach`` for an attribute or a mapping that has gaps.

        Parameters
        ----------
        parameter, name, within
            As for `by_reach`.

        Returns
        -------
        values, given : numpy.ndarray
            The values, with 0 in the gaps, and whether each reach has one.
        """
        reaches = np.arange(self.reaches)
        with self._named(name):
            given = Sites(self._inputs, "reach", reaches).given(parameter)
        return self._read("reach", reaches, parameter, name, within, given), given

    def links_with(self, weight: str, name: str) -> tuple[Indices, Indices, Floats]:
        """The two ends and the weight of every link that has this attribute, over land too.

        Parameters
        ----------
        weight : str
            A link attribute.
        name : str
            The layer's own name for it. Under the name of its field, it has a sensitivity.

        Returns
        -------
        above, below, weights : numpy.ndarray
        """
        river = self._inputs.river
        links = np.arange(len(river.above))
        with self._named(name):
            links = links[Sites(self._inputs, "link", links).given(weight)]
        weights = self._read("link", links, weight, name, NON_NEGATIVE)
        return river.above[links], river.below[links], weights

    def passage(self, role: str, parameter: Parameter, name: str | None = None) -> Floats:
        """By link: the layer's ``pass_up``, ``pass_down``, ``mortality_up`` or ``mortality_down``.

        This declares the ``parameter`` for that ``role``, however it is computed. Fishways,
        removals and new barriers then reach the layer, and the connectivity indices use it.

        Parameters
        ----------
        role : {"pass_up", "pass_down", "mortality_up", "mortality_down"}
        parameter : Parameter
        name : str, optional
            The layer's own name for it. By default, the role.

        Returns
        -------
        numpy.ndarray
            Probabilities. A link with no barrier is passed by all and kills none.
        """
        check_choice(f"{self._layer}: the role", role, UNOBSTRUCTED)
        return self._at_barriers(parameter, name or role, PROBABILITY, UNOBSTRUCTED[role], role)

    def at_barriers(self, parameter: Parameter, name: str, within: Range, free: float) -> Floats:
        """A parameter's value on each link with a barrier, and ``free`` where there is none.

        Under the ``name`` of a role, or reading the attribute of one, it is that ``passage``.

        Parameters
        ----------
        parameter, name, within
            As for `by_reach`.
        free : float
            The value on a link that has no barrier, or whose barrier is removed.

        Returns
        -------
        numpy.ndarray
        """
        roles = (own for own in (name, parameter) if isinstance(own, str) and own in UNOBSTRUCTED)
        return self._at_barriers(parameter, name, within, free, next(roles, None))

    def flow_shares(self, sizes: Floats | None = None) -> Floats:
        """For each link, its share of the water that leaves the reach above it.

        Parameters
        ----------
        sizes : numpy.ndarray, optional
            By link. Branches with no ``flow_share`` divide what the others leave in proportion to
            these, or else equally.

        Returns
        -------
        numpy.ndarray
        """

        def shares(inputs: Inputs) -> Floats:
            river = inputs.river
            blank = river.numbers("link", "flow_share")[1][river.streams]
            stated = Sites(inputs, "link", river.streams).numbers("flow_share", default=0.0)
            stated = stated * ~blank
            drainage = Drainage(river.ids, self.above, self.below)
            drainage.check_shares(stated, blank)
            return drainage.shares(stated, blank, sizes)

        if sizes is None:
            return cast(Floats, self._recalled("flow shares", "flow_share", shares))
        return shares(self._inputs)

    def accumulated(self, own: Floats, weights: Floats, *, upstream: bool = False) -> Floats:
        """By reach: its ``own`` value plus the totals of those just above, weighted by link.

        Parameters
        ----------
        own : numpy.ndarray
            By reach.
        weights : numpy.ndarray
            By link.
        upstream : bool
            Take the totals from the reaches just below instead.

        Returns
        -------
        numpy.ndarray
        """
        ends = (self.below, self.above) if upstream else (self.above, self.below)
        with self._named():
            totals: Floats = routed(own, weights, *ends)
        return totals

    def parent_reaches(self, *, between_barriers: bool = False) -> tuple[Indices, Floats]:
        """For each piece: the number of the reach that it was cut from, and its share of that.

        Parameters
        ----------
        between_barriers : bool
            Whether the parts of a reach on the two sides of a barrier count as two reaches.

        Returns
        -------
        parent, share : numpy.ndarray
        """
        inputs = self._inputs
        if not inputs.river.has("reach", "parent_reach"):
            return np.arange(self.reaches), np.ones(self.reaches)
        parent, _ = inputs.river.parent_numbers
        if between_barriers:
            joined = (parent[self.above] == parent[self.below]) & ~inputs.barriers.obstructed
            parent = components(self.reaches, self.above[joined], self.below[joined])
        lengths = Sites(inputs, "reach", np.arange(self.reaches)).numbers("length_km")
        return parent, length_shares(lengths, parent)

    carried, wholes = accumulated, parent_reaches  # Released names.

    def uncut(self) -> "Context":
        """For a parameter that is about a whole reach: a piece has that reach's ``length_km``.

        Returns
        -------
        Context
        """
        view = copy.copy(self)
        is_split = self._inputs.river.has("reach", "parent_reach")
        view._inputs = replace(self._inputs, whole_lengths=is_split)
        return view

    def numbers_of(self, reaches: Sequence[Hashable], name: str) -> Indices:
        """The numbers of the reaches that have these ids; for one that is cut, of its foot.

        Parameters
        ----------
        reaches : list of ids
        name : str
            What an error calls the list.

        Returns
        -------
        numpy.ndarray
        """
        ids = self._inputs.river.reach_index
        first = np.flatnonzero(~ids.duplicated())
        found: Indices = ids[first].get_indexer(labels(list(reaches), "reach"))
        if (found < 0).any():
            unknown = quoted(reaches[int(found.argmin())])
            raise RivernetError(f"{self._layer}: {name} names {unknown}, which is no reach here.")
        return first[found]

    def remembered(self, key: Hashable, work: Callable[[], Result], *arrays: Any) -> Result:
        """The result of slow ``work``, kept for as long as the ``arrays`` it rests on are equal.

        Parameters
        ----------
        key : hashable
            Tells this result from the layer's others.
        work : callable
            It takes no argument.
        *arrays : numpy.ndarray

        Returns
        -------
        object
            What ``work`` returned.
        """
        memo, now = self._inputs.memo, [np.array(plain(array)) for array in arrays]
        before, result = memo.get((self.layer_number, key), (None, None))
        if before is None or not all(map(np.array_equal, before, now)):
            with self._named():
                result = work()
            memo[self.layer_number, key] = now, result
        return cast(Result, result)

    def warn(self, message: str) -> None:
        """Tell the user, once for the model, of something that its results rest on.

        Parameters
        ----------
        message : str
        """
        self._inputs.remarks[f"{self._layer}: {message}"] = None

    def require(self, values: Any, name: str, within: Range) -> None:
        """Refuse a quantity derived by reach that is out of range, naming the reach.

        Parameters
        ----------
        values : numpy.ndarray
        name : str
            What the error calls them.
        within : Range
            The values that are allowed.
        """
        within.check(plain(values), f"{self._layer}: {name}", self.place)

    def place(self, reach: int) -> str:
        """A reach as a message names it.

        Parameters
        ----------
        reach : int
            Its number.

        Returns
        -------
        str
        """
        return self._inputs.river.place("reach", reach)

    def _read(
        self,
        on: On,
        sites: Indices,
        parameter: Parameter,
        name: str,
        within: Range,
        given: Mask | None = None,
    ) -> Floats:
        self._inputs.ranges[self.layer_number, name] = within
        with self._named("" if is_number(parameter) else name):
            among = sites if given is None else sites[given]

            def resolved(inputs: Inputs) -> Any:
                sites = Sites(inputs, on, among, self.layer_number)
                return sites.resolve(parameter, name, within)

            if given is None and on == "reach":
                values = self._recalled((name, within), parameter, resolved)
            else:
                values = resolved(self._inputs)
        if given is not None and len(among) < len(sites):
            values = np.bincount(np.flatnonzero(given), values, len(sites))
        return cast(Floats, self._recorded(on, name, sites, values, given))

    def _at_barriers(
        self, parameter: Parameter, name: str, within: Range, free: float, role: str | None
    ) -> Floats:
        inputs = self._inputs
        inputs.ranges[self.layer_number, name] = within
        if role:
            inputs.passage.setdefault(role, {})[self.layer_number, name] = parameter
        with self._named("" if is_number(parameter) else name):
            how = name, within, free, role, self.layer_number
            values, computed = self._recalled(
                how, parameter, lambda own: at_barriers(own, parameter, *how)
            )
        return cast(Floats, self._recorded("link", name, inputs.river.streams, values, computed))

    def _recalled(self, key: Hashable, parameter: Parameter, work: Callable[[Inputs], Any]) -> Any:
        """A copy, which the layer may write on."""
        inputs = self._inputs
        if inputs.recall is None or is_number(parameter):
            return work(inputs)
        key = self.layer_number, inputs.whole_lengths, key
        found = recalled(inputs, key, parameter, work)
        return tuple(map(np.copy, found)) if isinstance(found, tuple) else found.copy()

    def _recorded(self, on: On, name: str, sites: Indices, values: Any, given: Mask | None) -> Any:
        self._inputs.parameters[self.layer_number, name] = on
        for probe in self._inputs.probes:
            applies = np.ones(len(sites), bool) if given is None else given
            values = probe.parameter(self.layer_number, name, values, sites, applies)
        return values

    @contextmanager
    def _named(self, parameter: str = "") -> Iterator[None]:
        """Put the layer's name, and the parameter's, before any refusal."""
        try:
            yield
        except RivernetError as error:
            about = "" if str(error).startswith(parameter) else f"{parameter}: "
            raise RivernetError(f"{self._layer}: {about}{error}") from error.__cause__

    def _stage_number(self, stage: object) -> int:
        if stage not in self.stages:
            raise RivernetError(
                f"{self._layer} names the stage {stage!r}, which no layer such as LifeCycle "
                f"defines. {choices(stage, self.stages)}"
            )
        return self.stages.index(stage)

    def _block(self, number: int) -> Indices:
        return np.arange(number * self.reaches, (number + 1) * self.reaches)
