"""The barrier inventories and code lists that are recognised by their columns, as data.

A *pattern* is a regular expression for a whole cell, in lower case.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from rivernet_adapters.columns import has_a_mark

Names = tuple[str, ...]
YES = "1|-1|true|t|yes|y|x"
NO = "0|false|f|no|n"


@dataclass(frozen=True)
class Codes:
    columns: Names
    patterns: Mapping[str, str]
    """By status. The first to match counts."""


@dataclass(frozen=True)
class Publisher:
    name: str
    marks: tuple[Names, ...]
    """It is recognised by having every column of any one of these sets."""
    columns: Mapping[str, Names] = field(default_factory=dict)
    """By role, the names to try."""
    barrier_type: str | None = None
    """Where no column gives it."""
    missing: tuple[float, ...] = ()
    codes: tuple[Codes, ...] = ()
    """Lists that say whether fish pass. The first to know counts."""
    upstream_only: bool = False
    """Whether its codes speak only of going up."""
    left_out: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """By column, a pattern for rows that are no barrier on the river, and the reason."""
    main_id: Names = ()
    """Rows with one id are one barrier, described by the row in which this column equals the id,"""
    survey_date: Names = ()
    """or else by the latest of this column."""
    crs: str | None = None
    """Of coordinates in a text table."""


_NAACC_CODES = (
    Codes(
        ("AOP",),
        {
            "blocked": "no aop",
            "partial": "reduced aop",
            "open": "full aop",
            "unknown": "no score.*|.*missing.*|unknown",
        },
    ),
    Codes(
        ("Evaluation",),
        {
            "open": "no barrier",
            "partial": "(insignificant|minor|moderate|significant|severe) barrier",
            "unknown": "no score.*|.*missing.*|unknown",
        },
    ),
)

PUBLISHERS = (
    Publisher(
        "a SARP inventory",
        marks=(("SARPID",), ("BarrierSeverity",), ("SARP_Score",)),
        columns={
            "id": ("SARPID",),
            "height_ft": ("Height",),
            "year_built": ("YearCompleted",),
            "type": ("CrossingType", "BarrierType"),
        },
        missing=(-1,),
        codes=(
            Codes(
                ("Passability", "Passabilit"),
                {
                    "unknown": "0|-1|unknown",
                    "blocked": "1|complete.*",
                    "partial": "[2-6]|partial.*|season.*",
                    "open": "7|no barrier",
                },
            ),
            Codes(
                ("BarrierSeverity", "BarrierSev"),
                {
                    "unknown": "-1|[0679]|.*unknown.*|likely.*|no upstream.*|dam.*",
                    "blocked": "1|complete.*",
                    "partial": "[2-5]|(moderate|indeterminate|minor|insignificant|partial).*",
                    "open": "8|no barrier",
                },
            ),
        ),
        left_out={"Removed": (YES, "listed as removed"), "Excluded": (YES, "listed as excluded")},
    ),
    Publisher(
        "the US National Inventory of Dams",
        marks=(("NID ID",),),
        columns={
            "id": ("NID ID",),
            "height_ft": ("NID Height (Ft)", "nidHeight", "Dam Height (Ft)", "damHeight"),
            "year_built": ("Year Completed", "YearComple"),
            "drainage_mi2": ("Drainage Area (Sq Miles)", "drainageArea"),
        },
        barrier_type="dam",
        main_id=("Federal ID",),
    ),
    Publisher(
        "the AMBER Barrier Atlas",
        marks=(("GUID", "LabelAtlas"), ("GUID", "Longitude_WGS84")),
        columns={"id": ("GUID",), "height_m": ("Height",), "type": ("type", "LabelAtlas")},
    ),
    Publisher(
        "a NAACC survey",
        marks=(("Crossing_Code",), ("Survey_Id", "AOP"), ("Evaluation", "AOP")),
        columns={
            "id": ("Crossing_Code", "Survey_Id"),
            "longitude": ("GPS_X_Coordinate",),
            "latitude": ("GPS_Y_Coordinate",),
            "type": ("Crossing_Type",),
        },
        missing=(-1,),
        codes=_NAACC_CODES,
        survey_date=("Date_Observed", "Survey_Id", "Crossing_Code"),
    ),
    Publisher(
        "the Canadian Aquatic Barriers Database",
        marks=(("cabd_id",), ("passability_status_code",)),
        columns={
            "id": ("cabd_id",),
            "height_m": ("height_m", "fall_height_m"),
            "year_built": ("construction_year",),
        },
        codes=(
            Codes(
                ("passability_status_code", "passability_status", "passabilit"),
                {
                    "blocked": "1|barrier|impassable|obstacle|infranchissable",
                    "partial": "2|partial.*|potential.*|obstacle partiel",
                    "open": "[35]|passable|franchissable|n/?a\\b.*|no structure",
                    "unknown": "4|unknown|inconnue?",
                },
            ),
        ),
        upstream_only=True,
        left_out={"use_analysis": ("0|false|f|no", "marked as not for analysis")},
        crs="EPSG:4617",
    ),
    Publisher(
        "Global Dam Watch",
        marks=(("GDW_ID",),),
        columns={
            "id": ("GDW_ID",),
            "height_m": ("Dam_hgt_m",),
            "year_built": ("Year_dam",),
            "longitude": ("Long_riv",),
            "latitude": ("Lat_riv",),
            "type": ("Dam_type",),
            "drainage_km2": ("Catch_skm",),
        },
        missing=(-99,),
        left_out={
            "Instream": ("offstream", "listed as off the stream"),
            "Timeline": ("removed|destroyed|planned", "listed as gone or only planned"),
        },
    ),
    Publisher(
        "British Columbia's falls",
        marks=(("falls_id", "barrier_ind"),),
        columns={"id": ("falls_id",)},
        barrier_type="waterfall",
        codes=(Codes(("barrier_ind",), {"blocked": YES, "open": "0|false|f"}),),
        upstream_only=True,
    ),
    Publisher(
        "British Columbia's crossings",
        marks=(("aggregated_crossings_id", "barrier_status"),),
        columns={"id": ("aggregated_crossings_id",)},
        codes=(
            Codes(
                ("barrier_status",),
                {
                    "blocked": "barrier",
                    "partial": "potential",
                    "open": "passable",
                    "unknown": "unknown",
                },
            ),
        ),
        upstream_only=True,
    ),
    Publisher(
        "NHD features",
        marks=(("Permanent_Identifier", "FType"), ("Permanent_", "FType")),
        columns={"id": ("Permanent_Identifier", "Permanent_")},
        left_out={
            "FType": (
                "(?!343|369|398|487|dam|gate|lock|waterfall).*",
                "listed as no dam, gate, lock or fall",
            )
        },
    ),
)
UNKNOWN = Publisher("", marks=())


def recognise(columns: Iterable[str]) -> Publisher:
    names = list(columns)
    return next((known for known in PUBLISHERS if has_a_mark(names, known.marks)), UNKNOWN)
