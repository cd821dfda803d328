"""The roles that a column of a river's table can have, and the names that show them."""

_CUBIC_FOOT_M3 = 0.3048**3
_MILE_KM = 1.609344

UNITS = {
    "length_km": ("length_km", 1.0, "km"),
    "length_m": ("length_km", 1e-3, "metres"),
    "length_ft": ("length_km", 0.3048e-3, "feet"),
    "length_mi": ("length_km", _MILE_KM, "miles"),
    "discharge_m3s": ("discharge_m3s", 1.0, "m³/s"),
    "discharge_cfs": ("discharge_m3s", _CUBIC_FOOT_M3, "cubic feet a second"),
    "discharge_ls": ("discharge_m3s", 1e-3, "litres a second"),
    "drainage_km2": ("drainage_km2", 1.0, "km²"),
    "drainage_m2": ("drainage_km2", 1e-6, "m²"),
    "drainage_ha": ("drainage_km2", 1e-2, "hectares"),
    "drainage_mi2": ("drainage_km2", _MILE_KM**2, "square miles"),
    "quality": ("quality", 1.0, ""),
    "stream_order": ("stream_order", 1, "Strahler order"),
}
"""For each role that holds a quantity: the attribute it fills, the factor, and its own unit."""

ELEVATIONS = ("start_elevation", "end_elevation")
ROLES = ("id", "to", "from_node", "to_node", *UNITS, *ELEVATIONS, "longitude", "latitude")

# A shapefile's names stop at 10 characters, so the commonest long names have a short twin.
OWN_NAMES: dict[str, tuple[str, ...]] = {
    **{role: (role,) for role in (*UNITS, *ELEVATIONS) if role != "stream_order"},
    "discharge_m3s": ("discharge_m3s", "flow_m3s"),
    "drainage_km2": ("drainage_km2", "drain_km2"),
    "longitude": ("longitude", "lon"),
    "latitude": ("latitude", "lat"),
}
ID_NAMES = ("reach_id", "reach", "id", "comid", "nhdplusid", "linkno", "link")
TO_NAMES = (
    *("to", "to_id", "downstream", "downstream_id", "next_down", "next_down_id", "tocomid"),
    *("down_id", "ds_id", "flows_to", "to_reach"),
)
END_NAMES = (("from", "to"), ("source", "target"), ("above", "below"), ("upstream", "downstream"))
"""Pairs of columns that each name a reach."""
NODE_NAMES = (
    *(("from_node", "to_node"), ("start_node", "end_node"), ("up_node", "down_node")),
    *(("fnode", "tnode"), ("fnode_", "tnode_")),
)
"""Pairs of columns that name the junctions at a reach's two ends."""
NEVER_RIVERS = {"FTYPE": "coastline|566", "FCODE": "56600", "natural": "coastline"}


def filled_by(role: str) -> str:
    return UNITS[role][0] if role in UNITS else role
