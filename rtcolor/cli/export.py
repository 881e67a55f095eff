from pathlib import Path
from typing import Annotated

from rtcolor.cli import options
from rtcolor.cli.options import option
from rtcolor.errors import InputError


def export(
    output: Annotated[Path, option("-o", "--output", metavar="FILE.cube", help="The table to write.")],
    calibration: options.CalibrationName = "webcam",
    kelvin: options.Kelvin = None,
    white: options.WhiteText = None,
    model: options.Model = "nsrm",
    points: Annotated[int, option(metavar="N", min=2, max=129, help="Along each side of the cube.")] = 65,
) -> None:
    """Write the correction at one light as a .cube table, for OBS, FFmpeg or Resolve."""
    from rtcolor.backends.reference import correct
    from rtcolor.calibration.cube import cube_text
    from rtcolor.calibration.model import Calibration, curve_of, find_calibration, light_with
    from rtcolor.color.correction import MODELS
    from rtcolor.files.output import check_outputs, write_file

    temperature, gains = options.parse_light(kelvin, white)
    name = calibration or "webcam"
    loaded = Calibration.load(name)
    gains = curve_of(loaded).white_at(temperature) if temperature else gains
    if gains is None:
        raise InputError("say which light to correct for: --kelvin 3200, or --white GR,GB")
    if output.suffix.lower() != ".cube":
        raise InputError(f"{output}: the table's name must end with .cube")
    check_outputs([output], [find_calibration(name)])
    light = light_with(loaded, gains)
    correction = loaded.at(light, options.choice("model", model, MODELS))
    write_file(output, cube_text(lambda rgb: correct(rgb, correction), points, f"{loaded.name}, {light.kelvin:.0f} K"))
    print(f"Wrote {output}, for {light.kelvin:.0f} K")
