"""The hydrography products and table layouts that are recognised by their columns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from rivernet_adapters.columns import find

CUBIC_FOOT_M3 = 0.3048**3

UNITS = {
    "length_km": ("length_km", 1.0, "km"),
    "length_m": ("length_km", 1e-3, "metres"),
    "discharge_m3s": ("discharge_m3s", 1.0, "m³/s"),
    "discharge_cfs": ("discharge_m3s", CUBIC_FOOT_M3, "cubic feet a second"),
    "drainage_km2": ("drainage_km2", 1.0, "km²"),
    "quality": ("quality", 1.0, ""),
}
"""For each role that a column can have: the attribute it fills, the factor, and its own unit."""

ROLES = ("id", "to", *UNITS)

# A shapefile's names stop at 10 characters, so each long name has a short twin.
OWN_NAMES = {role: (role,) for role in UNITS} | {
    "discharge_m3s": ("discharge_m3s", "flow_m3s"),
    "drainage_km2": ("drainage_km2", "drain_km2"),
}
ID_NAMES = ("reach_id", "reach", "id", "comid", "nhdplusid", "linkno", "link")
TO_NAMES = ("to", "to_id", "downstream", "downstream_id", "next_down", "next_down_id", "tocomid")
END_NAMES = (("from", "to"), ("source", "target"), ("above", "below"), ("upstream", "downstream"))


@dataclass(frozen=True)
class Product:
    name: str
    marks: tuple[tuple[str, ...], ...]
    """It is recognised by having every column of any one of these sets."""
    columns: Mapping[str, tuple[str, ...]]
    """By role, the names to try."""
    links: tuple[tuple[tuple[str, ...], str], ...]
    """Ways to link, best first: columns that point downstream, and the column they point at."""
    missing: tuple[float, ...] = ()
    not_rivers: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Rows to leave out: by column, the values that mark them, in lower case."""


PRODUCTS = (
    Product(
        "NHDPlus V2",
        marks=(
            ("COMID", "FromNode", "ToNode"),
            ("COMID", "Hydroseq"),
            ("COMID", "toCOMID"),
            ("COMID", "FLOWDIR", "LENGTHKM"),
        ),
        columns={
            "id": ("COMID",),
            "length_km": ("LENGTHKM",),
            "drainage_km2": ("TotDASqKM",),
            "discharge_cfs": ("QE_MA", "Q0001E", "QC_MA", "QA_MA"),
        },
        links=(
            (("ToNode",), "FromNode"),
            (("DnHydroseq", "DnMinorHyd"), "Hydroseq"),
            (("toCOMID",), "COMID"),
        ),
        missing=(-9998, -9999),
        not_rivers={
            "FTYPE": ("coastline", "566"),
            "FCODE": ("56600",),
            "FLOWDIR": ("uninitialized",),
        },
    ),
    Product(
        "HydroRIVERS",
        marks=(("HYRIV_ID", "NEXT_DOWN"),),
        columns={
            "id": ("HYRIV_ID",),
            "length_km": ("LENGTH_KM",),
            "drainage_km2": ("UPLAND_SKM",),
            "discharge_m3s": ("DIS_AV_CMS",),
        },
        links=((("NEXT_DOWN",), "HYRIV_ID"),),
        missing=(-999, -9999),
    ),
    Product(
        "a National Water Model table",
        marks=(("link", "to", "Length"),),
        columns={"id": ("link",), "length_m": ("Length",)},
        links=((("to",), "link"),),
    ),
)


def recognise(columns: Iterable[str]) -> Product | None:
    names = list(columns)
    for product in PRODUCTS:
        if any(all(find(names, name) for name in mark) for mark in product.marks):
            return product
    return None


def link_columns(product: Product, columns: Iterable[str]) -> tuple[list[str], str] | None:
    """The best way to link that these columns allow."""
    names = list(columns)
    for pointers, target in product.links:
        found = find(names, target)
        if found and find(names, pointers[0]):
            return [column for name in pointers if (column := find(names, name))], found
    return None
