"""Writes calibrations/*.json again from spectra."""

from pathlib import Path

from rtcolor.fitting.fit.shipped import shipped_calibrations

if __name__ == "__main__":
    for name, calibration in shipped_calibrations().items():
        path = Path(__file__).resolve().parents[1] / "calibrations" / f"{name}.json"
        calibration.save(path)
        print(path)
