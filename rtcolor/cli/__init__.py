"""The command line: one thin module for each command. Each imports what it needs only when it runs."""

import atexit
import gc
import signal
import sys
from typing import Annotated, NoReturn

import typer

from rtcolor import __version__
from rtcolor.cli import (
    bench,
    calibrate,
    cameras,
    compile,
    demo,
    doctor,
    evaluate,
    export,
    options,
    run,
    setup,
    show,
    verify,
)
from rtcolor.cli.terminal import INTERRUPTED, plain, say_to_standard_error
from rtcolor.errors import InputError, RtcolorError
from rtcolor.live.signals import heeded_signals

app = typer.Typer(
    cls=options.Group,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS = (
    demo.demo,
    run.run,
    setup.setup,
    doctor.doctor,
    calibrate.calibrate,
    verify.verify,
    show.show,
    export.export,
    cameras.cameras,
    compile.compile,
    bench.bench,
)
for command in _COMMANDS:
    app.command(cls=options.CallersFirstCommand if command is run.run else options.Command)(command)
app.add_typer(evaluate.app, name="evaluate")


@app.callback(invoke_without_command=True)
def _rtcolor(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False
) -> None:
    """Keeps a camera's colours true while the light changes.

    Start with `rtcolor demo`, which needs no camera. Then try `rtcolor run` on a webcam or a video file.
    """
    if version:
        typer.echo(f"rtcolor {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())
        raise typer.Exit


def main() -> NoReturn:
    say_to_standard_error()
    # As an exception, a signal unwinds the stack, which gives a camera its settings back.
    for number in heeded_signals():
        signal.signal(number, signal.default_int_handler)
    atexit.register(gc.freeze)  # or leaving takes a fifth of a second, to look for garbage among numba's objects
    try:
        app(prog_name="rtcolor")
    except RtcolorError as error:
        print(plain(f"rtcolor: {error}"), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except OSError as error:  # such as a full disk behind standard output
        sys.exit(plain(f"rtcolor: {error}"))
    except MemoryError:
        sys.exit("rtcolor: out of memory; try a smaller picture")
    sys.exit(0)
