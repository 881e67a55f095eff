"""Bounds on input, well above real use, so that a wrong file is refused before it costs anything."""

FRAME_SIDE = 16_384
FRAME_PIXELS = 2**27
TEXT_FILE_BYTES = 32 * 2**20
PICTURE_FILE_BYTES = 2**30
METADATA_BYTES = 2**24
"""The largest size to which a JPEG XL's compressed metadata may unpack."""
SCENES_BYTES = 2**32
"""The largest size to which the benchmark's archive of scenes may unpack."""
NESTING = 32
"""The most levels of nesting in a JSON or YAML file."""
LIGHTS = 256
"""The most illuminants in a calibration or a tuning file."""
TABLE_CELLS = 2_000_000
PATCHES = 600
"""The most patches on a colour chart."""
SHOTS = 200
"""The most photographs of a chart for one calibration."""
THREADS = 1024
KELVIN = (1000.0, 50_000.0)
TINT = 3.0
"""The greatest distance of a locked white from the calibrated curve, in `Light.tint`'s units."""
FPS = (0.01, 1000.0)
GAIN = (1e-3, 1e3)
"""The range of a white balance gain."""
LENS_GAIN = (1 / 16, 64.0)
SHADING_CELLS = 128
"""The most cells along each side of a lens shading table."""
GAMMA = (0.2, 5.0)
COEFFICIENT = 1e4
"""The greatest magnitude of a CCM's coefficient."""
LUT_1D_POINTS = 65_536
LUT_3D_SIDE = 65
LUT_3D_VALUES = (-0.5, 1.5)
"""The range to which the outputs of a 3-D look-up table are clipped."""
