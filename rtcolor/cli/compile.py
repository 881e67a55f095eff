"""`rtcolor compile` fills the cache of kernels ahead of a run."""

import logging
import os
import re
import subprocess
import sys
from typing import Annotated

from rtcolor.cli.options import option
from rtcolor.cli.play_options import PlayOptions, with_kernel_options
from rtcolor.cli.terminal import plain
from rtcolor.errors import InputError, RtcolorError

_ASK_LLVM = (
    "import sys, llvmlite.binding as llvm; llvm.initialize_native_target(); llvm.initialize_native_asmprinter();"
    "llvm.Target.from_default_triple().create_target_machine(cpu=sys.argv[1])"
)
"""A program that complains of an unknown processor. LLVM does so on standard error alone, and may then abort."""


@with_kernel_options
def compile(
    play: PlayOptions,
    cpu: Annotated[
        str | None, option(metavar="NAME", help="For another processor of this architecture, by doctor's name for it.")
    ] = None,
) -> None:
    """Compile ahead, so that a run starts at once: for a call, or for the flags that `run` will get."""
    from numba.core import config

    if cpu is not None:
        _require_known(cpu)
        os.environ.update(NUMBA_CPU_NAME=cpu, NUMBA_CPU_FEATURES="")
        config.reload_config()
    from rtcolor.live import ahead
    from rtcolor.simd import cache
    from rtcolor.simd.cache_entry import prefixes
    from rtcolor.simd.compile import compile_without_running

    if not any(survey.is_writable for survey in cache.survey(prefixes()[0])):
        raise RtcolorError(f"no folder for compiled code can be written; set {cache.VARIABLE} to one")
    compile_without_running()
    if play.stream_options() == PlayOptions().stream_options():
        logging.getLogger(__name__).info("compiling what a call needs; this can take a minute")
        ahead.compile_for_calls()
    else:
        _compile_for_flags(play)
    for survey in cache.survey(prefixes()[0]):
        if survey.sound_count:
            print(plain(f"{survey.folder} has {survey.sound_count} kernels for {cpu or 'this processor'}"))


def _require_known(cpu: str) -> None:
    is_a_name = re.fullmatch(r"[\w.-]+", cpu)
    if not is_a_name or subprocess.run([sys.executable, "-c", _ASK_LLVM, cpu], capture_output=True).stderr:
        raise InputError(
            f"--cpu {cpu} is no processor of this machine's architecture, as LLVM names them (znver3, cortex-a76); "
            "take its name from `rtcolor doctor` there, and for another architecture run this under emulation"
        )


def _compile_for_flags(play: PlayOptions) -> None:
    from dataclasses import fields

    from rtcolor.color.pixel_format import PixelFormat
    from rtcolor.controls import Controls, controls_among
    from rtcolor.live import ahead
    from rtcolor.settings import Settings
    from rtcolor.stream.selection import CalibrationSelector

    given = play.stream_options()
    layout = given.get("layout")
    format = PixelFormat(layout or "bgr", play.bits, packed=play.packed)
    settings = Settings(format=format, **{it.name: given[it.name] for it in fields(Settings) if it.name in given})
    selector = CalibrationSelector(play.calibration, given.get("black_level"), layout)
    pictures = [ahead.black_picture(format)] if layout else ahead.usual_pictures()
    outputs = [settings.output_format]
    if not (play.output_layout or settings.has_deep_output):
        outputs += ahead.ALL_OUTPUTS
    ahead.compile_for(pictures, outputs, selector.for_suggestion("webcam"), settings, Controls(**controls_among(given)))
