"""`rtcolor export` writes a correction as a 3-D look-up table, or a calibration into a libcamera tuning."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from rtcolor.cli import options
from rtcolor.cli.control_flags import CommandFunction, flag_for, parsed_controls, with_flags
from rtcolor.cli.options import option
from rtcolor.cli.terminal import plain
from rtcolor.controls import ARGUMENTS, Controls
from rtcolor.controls.locks import WhiteLock
from rtcolor.errors import InputError

_USUAL_POINTS = 65
_YAML_SUFFIXES = ".yaml", ".yml"

Output = Annotated[
    Path, option("-o", "--output", metavar="FILE", help="The look-up table (.cube) or tuning (.json, .yaml) to write.")
]
Tuning = Annotated[
    str | None,
    option(metavar="BASE", help="Write the calibration into a copy of this tuning: a Pi's, or the simple pipeline's."),
]
Points = Annotated[
    int | None,
    option(metavar="N", min=2, max=129, help=f"Along each side. By default {_USUAL_POINTS}; many programs stop at 65."),
]


def _with_exported_controls(command: CommandFunction) -> CommandFunction:
    flags = [flag_for(control) for control in ARGUMENTS.values() if control.is_exported]
    return with_flags(command, "typed_controls", flags, dict)


@_with_exported_controls
def export(
    output: Output,
    typed_controls: dict[str, Any],
    calibration: options.CalibrationName = "webcam",
    tuning: Tuning = None,
    kelvin: options.Kelvin = None,
    white: options.WhiteText = None,
    points: Points = None,
) -> None:
    """Write a look-up table (.cube) for OBS, FFmpeg or Resolve, or with --tuning a libcamera tuning file."""
    name = calibration or "webcam"
    if tuning is not None:
        for_a_cube = {"kelvin": kelvin, "white": white, "points": points, **typed_controls}
        del for_a_cube["model"]  # a tuning holds the linear CCM, whichever is named
        for flag, value in for_a_cube.items():
            if value is not None:
                raise InputError(f"--{flag} is for a look-up table; a tuning holds the calibration for every light")
        _write_tuning(output, name, tuning)
        return

    controls = Controls(lock=options.parse_lock(kelvin, white), **parsed_controls(typed_controls))
    _write_cube(output, name, controls, points or _USUAL_POINTS)


def _write_cube(output: Path, name: str, controls: Controls, points: int) -> None:
    from rtcolor.backends.reference import correct
    from rtcolor.calibration.model import CalibrationModel, find_calibration
    from rtcolor.color.cube import cube_text
    from rtcolor.estimation import Estimation
    from rtcolor.files.output import check_outputs, write_file
    from rtcolor.settings import Settings

    loaded = CalibrationModel.load(name)
    if output.suffix.lower() != ".cube":
        raise InputError(
            f"{output}: the look-up table's name must end with .cube; for a tuning, add --tuning BASE.json"
        )
    if controls.lock is None and len(loaded.measured_lights) == 1:
        controls = replace(controls, lock=WhiteLock(loaded.measured_lights[0].white))
    if controls.lock is None:
        raise InputError("say which light to correct for: --kelvin 3200, or --white GR,GB")
    if controls.exposure == "auto":
        raise InputError("a look-up table cannot follow the picture; give --exposure a number of stops")
    inputs = [find_calibration(name)]
    if controls.lut:
        inputs.append(controls.lut.path)
    check_outputs([output], inputs)

    estimation = Estimation(loaded, Settings(estimator="grey-world", lens_shading=False), controls)
    light = estimation.balancer.light
    title = f"{loaded.name}, {light.kelvin:.0f} K"
    write_file(output, cube_text(lambda rgb: correct(rgb, estimation.correction), points, title))

    message = f"Wrote {output}, for {light.kelvin:.0f} K"
    if loaded.lens_shading:
        message += "; it cannot hold the lens shading"
    print(plain(message))


def _write_tuning(output: Path, name: str, base_name: str) -> None:
    from rtcolor.calibration import tuning_export, yaml_export
    from rtcolor.calibration.model import CalibrationModel, find_calibration
    from rtcolor.files.output import check_outputs, write_file

    loaded = CalibrationModel.load(name)
    base = find_calibration(base_name)
    is_yaml = base.suffix.lower() in _YAML_SUFFIXES
    suffixes = _YAML_SUFFIXES if is_yaml else (".json",)
    if output.suffix.lower() not in suffixes:
        raise InputError(f"{output}: the tuning file's name must end with {suffixes[0]}")
    check_outputs([output], [find_calibration(name), base])
    if is_yaml:
        write_file(output, yaml_export.tuning_text(loaded, base))
        print(plain(f"Wrote {output}: {base.name} with this calibration's matrices and black level"))
    else:
        write_file(output, tuning_export.tuning_text(loaded, base))
        print(plain(f"Wrote {output}: {base.name} with this calibration's curve, matrices and black level"))
