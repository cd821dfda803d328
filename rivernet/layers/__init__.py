"""The mechanisms that a model is made of, and the contract for writing another."""

from rivernet.layers.context import Context
from rivernet.layers.contract import FieldLayer, Flow, FlowLayer, Layer
from rivernet.layers.demography import Growth, LifeCycle
from rivernet.layers.dispersal import Hop, Journey
from rivernet.layers.parameters import Curve, Parameter, Product
from rivernet.network.attributes import NON_NEGATIVE, POSITIVE, PROBABILITY, Range

__all__ = [
    "NON_NEGATIVE",
    "POSITIVE",
    "PROBABILITY",
    "Context",
    "Curve",
    "FieldLayer",
    "Flow",
    "FlowLayer",
    "Growth",
    "Hop",
    "Journey",
    "Layer",
    "LifeCycle",
    "Parameter",
    "Product",
    "Range",
]
