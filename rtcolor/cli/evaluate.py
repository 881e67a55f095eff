import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtcolor.cli import options
from rtcolor.cli.options import option
from rtcolor.cli.terminal import print_json, print_table
from rtcolor.errors import InputError

if TYPE_CHECKING:
    from rtcolor.color import Floats

app = typer.Typer(
    cls=options.Group, help="Measure the methods, and compute their papers' tables.", no_args_is_help=True
)

Sensitivities = Annotated[Path | None, option(metavar="CSV", help="A sensor's spectral response.")]
Reflectances = Annotated[Path | None, option(metavar="CSV", help="The surfaces. By default, colour-science's.")]
Illuminant = Annotated[
    str, option(metavar="NAME", help="Kelvin, a name such as A or TL84, or one of colour-science's.")
]
Inner = Annotated[bool, option("--inner", help="Leave out a chart's border, by ids such as A1, as the papers do.")]
_STATISTICS = ("mean", "median", "max")


@app.command(cls=options.Command)
def models(
    sensitivities: Sensitivities = None,
    reflectances: Reflectances = None,
    illuminant: Illuminant = "D65",
    inner: Inner = False,
    json: options.Json = False,
) -> None:
    """Wen et al.: the four regression models, each surface left out in turn. By default for a Nikon D5100."""
    from rtcolor.fitting.papers.regression import evaluate_models

    surfaces, _ = _surfaces(reflectances, inner=inner)
    results = evaluate_models(surfaces, _light(illuminant), _sensors(sensitivities))
    if json:
        return print_json(results)
    rows = [(model.upper(), *errors.values()) for model, errors in results.items()]
    return print_table(
        f"Leave-one-out ΔE00 on {len(surfaces)} surfaces under {illuminant}", ("model", *_STATISTICS), rows
    )


@app.command(cls=options.Command)
def shading(
    sensitivities: Sensitivities = None,
    reflectances: Reflectances = None,
    illuminant: Illuminant = "D65",
    inner: Inner = False,
    ratio: Annotated[float | None, option(metavar="R", help="Of every shading. By default from 1.7 to 13.")] = None,
    json: options.Json = False,
) -> None:
    """Finlayson et al.: matrices fitted under twenty shadings, and judged under even light."""
    from rtcolor.fitting.papers.als import evaluate_shading

    ratio = None if ratio is None else options.number(str(ratio), "--ratio", 1, 1000)
    surfaces, shape = _surfaces(reflectances, inner=inner, on_a_grid=True)
    results = evaluate_shading(surfaces, shape, _light(illuminant), _sensors(sensitivities), ratio)
    if json:
        return print_json(results)
    title = f"ΔE*ab on {shape[0]}×{shape[1]} patches under {illuminant}, shaded {ratio or '1.7 to 13'}:1"
    return print_table(title, ("method", *_STATISTICS), [(name, *errors.values()) for name, errors in results.items()])


@app.command(cls=options.Command)
def spectral(
    sensitivities: Sensitivities = None,
    reflectances: Reflectances = None,
    illuminant: Annotated[str | None, option(metavar="NAME", help="One light, in place of the paper's six.")] = None,
    vectors: Annotated[int, option(metavar="K", min=1, max=31, help="How many basis vectors.")] = 3,
    optimise: Annotated[bool, option("--optimise", help="Fit the Gaussian sensors to the surfaces first.")] = False,
    plot: Annotated[Path | None, option(metavar="FILE.png", help="Plot true against recovered spectra.")] = None,
    json: options.Json = False,
) -> None:
    """Lo et al.: XYZ through recovered spectra, beside regression. By default for their Gaussian sensors."""
    from rtcolor.files.output import check_outputs, write_file
    from rtcolor.fitting.papers import spectral as lo

    if optimise and sensitivities:
        raise InputError("--optimise shapes the Gaussian sensors, so leave --sensitivities out")
    kind = options.plot_format(plot)
    check_outputs(filter(None, [plot]), filter(None, [sensitivities, reflectances]))
    surfaces, _ = _surfaces(reflectances)
    lights = {name: _light(name) for name in ([illuminant] if illuminant else lo.LIGHTS)}
    gaussians = lo.SpectralBasis(surfaces).optimise_sensors(k=vectors) if optimise else lo.GaussianSensors()
    sensors = _sensors(sensitivities) if sensitivities else gaussians.sensitivities()
    results = lo.evaluate_spectral(surfaces, sensors, lights, vectors)
    if plot:
        from rtcolor.fitting.report.figures import recovered_spectra

        write_file(plot, recovered_spectra(surfaces, sensors, lights, vectors, kind))
    if json:
        return print_json(results | ({} if sensitivities else {"sensors": gaussians._asdict()}))

    shares = (f"{share:.1%}" for share in results["explained_shares"])
    rows = [(k, *row) for k, row in enumerate(zip(results["singular_values"], shares, strict=True), 1)]
    print_table(f"The basis of {len(surfaces)} surfaces", ("k", "singular value", "explained"), rows)
    if optimise:
        print_table("Optimised sensors", ("", *"RGB"), [(name, *row) for name, row in gaussians._asdict().items()])
    return print_table(
        f"ΔE00, mean / max, with {vectors} vectors",
        ("light", "regression", "regression at D50", "pseudo-inverse", "Wiener"),
        [
            (light, *(f"{e['mean']:.2f} / {e['max']:.1f}" for e in row.values()))
            for light, row in results["errors"].items()
        ],
    )


@app.command(cls=options.Command)
def balance(
    scenes: Annotated[
        Path, typer.Argument(metavar="SCENES.npz", help="`images` (N×H×W×3 RGB) and `illuminant` (N×3).")
    ],
    calibration: Annotated[str, option("-c", "--calibration", metavar="NAME|FILE", help="That of the scenes' camera.")],
    json: options.Json = False,
) -> None:
    """Each estimator's angle to the true light, beside grey world's."""
    from rtcolor.bench.scenes import angular_summary, balance_errors, read_scenes
    from rtcolor.calibration.model import Calibration

    loaded = Calibration.load(calibration)
    errors = balance_errors(read_scenes(scenes), loaded)
    results = {name: angular_summary(degrees) for name, degrees in errors.items()}
    if json:
        return print_json(results)
    rows = [(name.replace("_", " "), *figures.values()) for name, figures in results.items()]
    title = f"Angular error in degrees, on {len(errors['vote'])} scenes"
    return print_table(title, ("estimator", "mean", "median", "worst quarter"), rows)


def _sensors(path: Path | None) -> "Floats":
    from rtcolor.fitting import read_sensitivities
    from rtcolor.fitting.spectra import colorimetry

    return read_sensitivities(path) if path else colorimetry.nikon_d5100()


def _light(name: str) -> "Floats":
    from rtcolor.fitting.spectra import colorimetry
    from rtcolor.fitting.spectra.illuminants import parse_illuminant

    known = name in colorimetry.colour.SDS_ILLUMINANTS or name in colorimetry.colour.SDS_LIGHT_SOURCES
    return colorimetry.standard_spectrum(name) if known else parse_illuminant(name).spectrum


def _surfaces(path: Path | None, *, inner: bool = False, on_a_grid: bool = False) -> "tuple[Floats, tuple[int, int]]":
    """And the grid that they lie on. Surfaces with no layout of their own fill as square a one as they can."""
    import numpy as np

    from rtcolor.fitting import read_reflectances
    from rtcolor.fitting.charts.reference import arrangement
    from rtcolor.fitting.spectra import colorimetry

    names, surfaces = read_reflectances(path) if path else ([], colorimetry.training_reflectances())
    if len(surfaces) < 6 or np.linalg.matrix_rank(surfaces, 1e-3) < 3:
        raise InputError(f"{path}: it holds too few different surfaces to fit anything to")
    try:
        shape, _, order = arrangement([names or [""] * len(surfaces)])
    except InputError as error:
        if inner:
            raise InputError(f"--inner needs a chart: {error}") from None
        rows = math.isqrt(len(surfaces))
        shape = rows, len(surfaces) // rows
        order = np.random.default_rng(0).permutation(len(surfaces))[: math.prod(shape)].tolist()
    grid = np.reshape(order, shape)[np.s_[1:-1, 1:-1] if inner else np.s_[:, :]]
    if grid.size < 6:
        raise InputError(f"{path}: too few patches are left within its border")
    return surfaces[grid.ravel()] if inner or on_a_grid else surfaces, (len(grid), grid.shape[1])
