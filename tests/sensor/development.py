"""The measures of demosaicing and auto exposure, for the tests and for the figures."""

import cv2
import numpy as np

from rtcolor import Calibration, Corrector
from rtcolor.color.pixel_format import mosaic_of
from rtcolor.color.transfer import decode
from tests import support


def plain_sensor():
    data = support.calibration_data(lights=[(6500, (1, 1))])
    data["lights"][0]["linear"] = np.eye(3).tolist()
    return Calibration(data)


def demosaicing_psnr(data, step=1, gains=(1, 1), noisy=False):
    """The mean PSNR in sRGB of bilinear and fine, on the Berkeley photographs mosaicked in linear light."""
    stops, random, rows = 4 * noisy, np.random.default_rng(0), []
    correctors = [Corrector(plain_sensor(), layout="rggb", demosaic=it) for it in ("bilinear", "fine")]
    for corrector in correctors:
        corrector.lock(white=gains)
    for path in sorted((data / "photos/berkeley").iterdir())[::step]:
        picture = cv2.imread(str(path))
        mosaic = mosaic_of(decode(picture[..., ::-1] / 255, "srgb") / np.insert(gains, 1, 1), "rggb")
        mosaic += noisy * random.standard_normal(mosaic.shape) * np.sqrt(mosaic * 2e-4 * 2**stops + 2e-6 * 4**stops)
        errors = (it.process(mosaic.astype(np.float32)).astype(float) - picture for it in correctors)
        rows.append([10 * np.log10(255**2 / np.mean(error**2)) for error in errors])
    return np.mean(rows, axis=0)


def raw_frames(data):
    """Name, calibration, layout, and the mosaic in 0..1 above its black level."""
    module = Calibration.load(data / "calibrations/module.json")
    for path in sorted((data / "raw").glob("module_*.png")):
        yield path.stem, module, "bggr", cv2.imread(str(path), cv2.IMREAD_UNCHANGED) / 65535
    indoor = np.fromfile(data / "raw/indoor_2592x1536_grbg8.raw", np.uint8).reshape(1536, -1)
    yield "indoor", Calibration.load("demo").with_black_level(12.5 / 255), "grbg", indoor / 255


def dimmed(mosaic, calibration, share):
    return (calibration.black_level + (mosaic - calibration.black_level) * share).astype(np.float32)
