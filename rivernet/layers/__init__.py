"""The mechanisms that a model is made of, and the contract for writing another."""

from rivernet.layers.context import Context
from rivernet.layers.contract import FieldLayer, Flow, FlowLayer, Layer
from rivernet.layers.demography import Growth, HabitatGrowth, LifeCycle
from rivernet.layers.dispersal import Hop, Journey
from rivernet.layers.parameters import By, Curve, Exp, Parameter, Product
from rivernet.layers.seasons import Seasons
from rivernet.network.attributes import NON_NEGATIVE, POSITIVE, PROBABILITY, Range

__all__ = [
    "NON_NEGATIVE",
    "POSITIVE",
    "PROBABILITY",
    "By",
    "Context",
    "Curve",
    "Exp",
    "FieldLayer",
    "Flow",
    "FlowLayer",
    "Growth",
    "HabitatGrowth",
    "Hop",
    "Journey",
    "Layer",
    "LifeCycle",
    "Parameter",
    "Product",
    "Range",
    "Seasons",
]
