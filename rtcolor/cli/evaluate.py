"""`rtcolor evaluate` measures the methods, and computes their papers' tables."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtcolor.cli import options
from rtcolor.cli.options import option
from rtcolor.cli.terminal import print_json, print_table
from rtcolor.errors import InputError

if TYPE_CHECKING:
    from rtcolor.color import Floats, Pixels
    from rtcolor.fitting.papers.spectral import GaussianSensors, SpectralTables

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

_FEWEST_SURFACES = 6
"""Nothing is fitted to fewer surfaces than this."""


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

    names, surfaces = _surfaces(reflectances)
    if inner:
        surfaces = surfaces[_inner_grid(names, reflectances).ravel()]
    results = evaluate_models(surfaces, _spectrum(illuminant), _sensors(sensitivities))
    if json:
        print_json(results)
        return
    title = f"Leave-one-out ΔE00 on {len(surfaces)} surfaces under {illuminant}"
    rows = [(model.upper(), *errors.values()) for model, errors in results.items()]
    print_table(title, ("model", *_STATISTICS), rows)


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

    if ratio is not None:
        ratio = options.number(str(ratio), "--ratio", 1, 1000)
    names, surfaces = _surfaces(reflectances)
    grid = _inner_grid(names, reflectances) if inner else _whole_grid(names)
    rows, columns = grid.shape
    results = evaluate_shading(
        surfaces[grid.ravel()], (rows, columns), _spectrum(illuminant), _sensors(sensitivities), ratio
    )
    if json:
        print_json(results)
        return
    title = f"ΔE*ab on {rows}×{columns} patches under {illuminant}, shaded {ratio or '1.7 to 13'}:1"
    print_table(title, ("method", *_STATISTICS), [(name, *errors.values()) for name, errors in results.items()])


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
    from rtcolor.fitting.papers.spectral import ILLUMINANTS, GaussianSensors, SpectralBasis, evaluate_spectral

    if optimise and sensitivities:
        raise InputError("--optimise shapes the Gaussian sensors, so leave --sensitivities out")
    plot_format = options.plot_format(plot)
    check_outputs(filter(None, [plot]), filter(None, [sensitivities, reflectances]))
    _, surfaces = _surfaces(reflectances)
    names = [illuminant] if illuminant else ILLUMINANTS
    spectra = {name: _spectrum(name) for name in names}
    gaussians = SpectralBasis(surfaces).optimise_sensors(k=vectors) if optimise else GaussianSensors()
    sensors = _sensors(sensitivities) if sensitivities else gaussians.sensitivities()
    tables = evaluate_spectral(surfaces, sensors, spectra, vectors)
    if plot:
        from rtcolor.fitting.report.figures import recovered_spectra

        write_file(plot, recovered_spectra(surfaces, sensors, spectra, vectors, plot_format))
    if json:
        results = tables._asdict()
        if not sensitivities:
            results["sensors"] = gaussians._asdict()
        print_json(results)
        return
    _print_basis(tables, len(surfaces))
    if optimise:
        _print_sensors(gaussians)
    _print_spectral_errors(tables, vectors)


def _print_basis(tables: "SpectralTables", surface_count: int) -> None:
    rows = []
    for index, singular_value in enumerate(tables.singular_values):
        rows.append((index + 1, singular_value, f"{tables.explained_shares[index]:.1%}"))
    print_table(f"The basis of {surface_count} surfaces", ("k", "singular value", "explained"), rows)


def _print_sensors(sensors: "GaussianSensors") -> None:
    rows = [(name, *values) for name, values in sensors._asdict().items()]
    print_table("Optimised sensors", ("", "R", "G", "B"), rows)


def _print_spectral_errors(tables: "SpectralTables", vectors: int) -> None:
    rows = []
    for illuminant, by_method in tables.errors.items():
        cells = [f"{errors['mean']:.2f} / {errors['max']:.1f}" for errors in by_method.values()]
        rows.append((illuminant, *cells))
    heads = ("light", "regression", "regression at D50", "pseudo-inverse", "Wiener")
    print_table(f"ΔE00, mean / max, with {vectors} vectors", heads, rows)


@app.command(cls=options.Command)
def balance(
    scenes: Annotated[
        Path, typer.Argument(metavar="SCENES.npz", help="`images` (N×H×W×3 RGB) and `illuminant` (N×3).")
    ],
    calibration: Annotated[str, option("-c", "--calibration", metavar="NAME|FILE", help="That of the scenes' camera.")],
    estimator: Annotated[
        list[str] | None, option(metavar="MODULE:FUNCTION", help="An estimator of your own, to score too. Repeatable.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Each estimator's angle to the true light, beside grey world's."""
    from rtcolor.bench.scenes import angular_summary, balance_errors, read_scenes
    from rtcolor.calibration.model import CalibrationModel

    loaded = CalibrationModel.load(calibration)
    own = {name: options.parsed("estimator", name) for name in estimator or ()}
    errors = balance_errors(read_scenes(scenes), loaded, own)
    results = {name: angular_summary(degrees) for name, degrees in errors.items()}
    if json:
        print_json(results)
        return
    rows = [(name.replace("grey_world", "grey world"), *figures.values()) for name, figures in results.items()]
    title = f"Angular error in degrees, on {len(errors['vote'])} scenes"
    print_table(title, ("estimator", "mean", "median", "worst quarter"), rows)


def _sensors(path: Path | None) -> "Floats":
    from rtcolor.fitting import read_sensitivities
    from rtcolor.fitting.spectra import colorimetry

    return read_sensitivities(path) if path else colorimetry.nikon_d5100()


def _spectrum(illuminant: str) -> "Floats":
    from rtcolor.fitting.spectra import colorimetry
    from rtcolor.fitting.spectra.illuminants import parse_illuminant

    if colorimetry.is_standard(illuminant):
        return colorimetry.standard_spectrum(illuminant)
    return parse_illuminant(illuminant).spectrum


def _surfaces(path: Path | None) -> "tuple[list[str], Floats]":
    """Gives the names and the reflectances in a file, or else colour-science's, whose names are empty."""
    import numpy as np

    from rtcolor.fitting import read_reflectances
    from rtcolor.fitting.spectra import colorimetry

    if path is None:
        surfaces = colorimetry.training_reflectances()
        return [""] * len(surfaces), surfaces
    names, surfaces = read_reflectances(path)
    if len(surfaces) < _FEWEST_SURFACES or np.linalg.matrix_rank(surfaces, 1e-3) < 3:
        raise InputError(f"{path}: it holds too few different surfaces to fit anything to")
    return names, surfaces


def _chart_grid(names: list[str]) -> "Pixels":
    """Gives the surfaces' indices as rows × columns. Raises `InputError` if they are not those of a chart."""
    import numpy as np

    from rtcolor.fitting.charts.layout import arrangement

    shape, _, order = arrangement([names])
    return np.reshape(order, shape)


def _whole_grid(names: list[str]) -> "Pixels":
    """Lays the surfaces out as their chart. Those with no layout of their own fill as square a grid as they can."""
    import numpy as np

    try:
        return _chart_grid(names)
    except InputError:
        rows = math.isqrt(len(names))
        columns = len(names) // rows
        shuffled = np.random.default_rng(0).permutation(len(names))
        return shuffled[: rows * columns].reshape(rows, columns)


def _inner_grid(names: list[str], path: Path | None) -> "Pixels":
    """Lays the surfaces out as their chart, without its border."""
    try:
        grid = _chart_grid(names)[1:-1, 1:-1]
    except InputError as error:
        raise InputError(f"--inner needs a chart: {error}") from None
    if grid.size < _FEWEST_SURFACES:
        raise InputError(f"{path}: too few patches are left within its border")
    return grid
