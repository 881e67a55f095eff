"""Writes calibrations/*.json again from spectra."""

from rtcolor.fitting.fit.shipped import shipped_calibrations
from tools.helpers.arguments import parser_for
from tools.helpers.paths import ROOT

FOLDER = ROOT / "calibrations"


def main() -> None:
    parser_for(__spec__, __doc__).parse_args()
    for name, calibration in shipped_calibrations().items():
        path = FOLDER / f"{name}.json"
        calibration.save(path)
        print(path)


if __name__ == "__main__":
    main()
