"""The program. Each command waits until it runs to import anything heavy, to keep --help quick."""

import atexit
import errno
import gc
import io
import sys
from inspect import signature
from typing import Annotated

import typer

import rivernet
from rivernet.cli.assess import assess, demo
from rivernet.cli.changes import changes
from rivernet.cli.check import check
from rivernet.cli.compare import compare
from rivernet.cli.console import FLAGS, ending_at_ctrl_c, for_the_command, show_warnings_plainly
from rivernet.cli.convert import convert
from rivernet.cli.fit import fit
from rivernet.cli.help import Command
from rivernet.cli.plan import plan
from rivernet.cli.plugins import plugins
from rivernet.cli.simulate import simulate
from rivernet.cli.species import species
from rivernet.cli.sweep import sweep
from rivernet.errors import RivernetError
from rivernet.report.safe_text import printable

app = typer.Typer(
    help="Will a river population persist, and which reaches and barriers decide that?",
    epilog="To start: rivernet demo --out demo. For a command's options: rivernet COMMAND --help.",
    no_args_is_help=True,
    rich_markup_mode=None,
    context_settings={"max_content_width": 100},
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"rivernet {rivernet.__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    show_warnings_plainly()


for command in (
    assess,
    check,
    convert,
    plan,
    changes,
    compare,
    fit,
    simulate,
    sweep,
    demo,
    species,
    plugins,
):
    app.command(cls=Command, short_help=command.__doc__)(command)
    FLAGS.update({own: f"--{own}".replace("_", "-") for own in signature(command).parameters})


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Loading the libraries makes half a million objects, which the collector need not go through.
    gc.set_threshold(*gc.get_threshold()[:2], 100)
    atexit.register(gc.freeze)
    try:
        with ending_at_ctrl_c():
            app(prog_name="rivernet")
    except RivernetError as error:
        sys.exit(f"Error: {printable(for_the_command(str(error)))}")
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
            raise
        sys.exit(f"Error: {error.strerror}. Make room on the disk, and run the command again.")
