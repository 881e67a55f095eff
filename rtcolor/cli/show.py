from typing import TYPE_CHECKING, Annotated

import typer

from rtcolor.cli.terminal import plain, print_table

if TYPE_CHECKING:
    from rtcolor.calibration.model import Calibration


def show(
    calibration: Annotated[str, typer.Argument(help="A shipped name, a calibration file, or a Raspberry Pi tuning.")],
) -> None:
    """Print a calibration's lights and errors."""
    from rtcolor.calibration.model import Calibration

    print_calibration(Calibration.load(calibration))


def print_calibration(calibration: "Calibration") -> None:
    from rtcolor.calibration.model import document_of

    rows = []
    for light in calibration.lights:
        errors = [(light.delta_e or {}).get(model) for model in ("linear", "nsrm")]
        rows.append(
            [light.name, light.source or "", f"{light.kelvin:.0f}", *(f"{gain:.3f}" for gain in light.white)]
            + [f"{error.mean:.2f} / {error.max:.1f}" if error else "" for error in errors]
        )
    any_errors = any(light.delta_e for light in calibration.lights)
    heads = ("light", "source", "kelvin", "G/R", "G/B", "linear ΔE00", "NSRM ΔE00")[: 7 if any_errors else 5]
    title = f"{calibration.name}: encoding {calibration.encoding}, black level {calibration.black_level:.4g}"
    print_table(title, heads, [row[: len(heads)] for row in rows], text_columns=2)
    if any_errors:
        print("ΔE00 is the mean / the worst, on surfaces left out of the fit.")
    if controls := document_of(calibration).camera_controls:
        print(plain("Camera settings: " + ", ".join(f"{name}={value:g}" for name, value in controls.items())))
