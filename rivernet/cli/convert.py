"""The ``convert`` command."""

from pathlib import Path
from typing import Annotated

import typer

from rivernet.cli.console import show, tidying_after_ctrl_c
from rivernet.cli.options import RiverFiles, flag, reads_river
from rivernet.report.safe_text import printable


@reads_river
def convert(
    river: RiverFiles,
    target: Annotated[
        str,
        typer.Argument(metavar="TARGET", help="A .gpkg, .parquet, .shp, .csv or .graphml file."),
    ],
    overwrite: Annotated[bool, flag("--overwrite", "Replace TARGET if it exists.")] = False,
) -> None:
    """Save a river, mended and with its barriers placed, as a file that reads back whole."""
    from rivernet.report.findings import size_in_words
    from rivernet_adapters.saved.remarks import as_converted
    from rivernet_adapters.writing import write_network, writer_for

    river.refuse_to_replace(Path(target))
    writer_for(target, overwrite)
    graph = river.read()
    as_converted(graph, Path(river.settings["path"]).name)
    with tidying_after_ctrl_c():
        write_network(graph, target, overwrite=overwrite)
    show(printable(f"Written to {target}: {size_in_words(graph)}."))
