"""The `pendrop` command: its subcommands, and what becomes of their errors.

Command modules import numpy and the like inside their functions, so that `--help` answers at once.
"""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from .. import __version__
from ..core import InputError, PendropError
from ..core.messages import settings_named_by
from . import gui
from .calibrate import command as calibrate
from .fit import command as fit
from .fluids import density, predict
from .help_page import prepare
from .measure import command as measure
from .measure import seal, selected_plane
from .options import flag_of
from .output import tell, unfailing_streams
from .rig import command as rig
from .run import command as run
from .run import demo, describe, init, stored, watch
from .table_options import reads_tables

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.command(short_help="Simulate an isotherm, and write its report.")(demo.demo)
app.command()(gui.gui)
app.command()(measure.measure)
app.command(short_help="Measure the contact angle in each picture or frame.")(measure.angle)
app.command(short_help="Compute a cap rock's entry pressure and gas column.")(seal.seal)
app.command()(selected_plane.selected_plane)
app.command(short_help="Predict the densities of two coexisting phases.")(reads_tables(density.density))
app.command()(init.init)
app.command(short_help="Carry out a plan on the rig, unattended.")(run.run)
app.command(short_help="Follow a run from another terminal.")(watch.watch)
app.command()(stored.reprocess)
app.command(short_help="Record a run's samples, solid and operator.")(describe.describe)
app.command()(stored.report)
app.command()(stored.export)
app.command(short_help="Predict a tension before you measure it.")(predict.predict)
app.add_typer(fit.app, name="fit")
app.add_typer(rig.app, name="rig")
app.add_typer(calibrate.app, name="calibrate")
prepare(app)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pendrop {__version__}")
        raise typer.Exit


@app.callback()
def _pendrop(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """High-pressure pendant-drop tensiometry.

    Example: pendrop measure water.png --needle 1.65mm --delta-rho 997kg/m3
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0 done, 1 something failed, 2 wrong usage.

    Args:
        arguments: The words after `pendrop`, like `["density", "--list"]`. The default is the program's own.
    """
    # A letter of a name that a figure's font lacks is drawn as a box, which says enough.
    warnings.filterwarnings("ignore", "Glyph .* missing")
    typed = {word.partition("=")[0] for word in (sys.argv if arguments is None else arguments)}
    try:
        with unfailing_streams(), settings_named_by(flag_of, was_given=lambda name: flag_of(name) in typed):
            app(args=arguments, prog_name="pendrop")
    except SystemExit as stop:
        return int(stop.code or 0)
    except PendropError as error:
        tell(f"error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except OSError as error:
        tell(f"error: cannot use {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        return 1
    except Exception as error:
        if os.environ.get("PENDROP_DEBUG"):
            raise
        tell(f"error: a fault in pendrop ({error!r}): please report it; PENDROP_DEBUG=1 shows where it arose")
        return 1
    return 0
