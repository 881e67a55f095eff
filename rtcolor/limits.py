"""Bounds on input, well above real use, so that a wrong file is refused before it costs anything."""

FRAME_SIDE = 16_384
FRAME_PIXELS = 2**27
TEXT_FILE_BYTES = 32 * 2**20
PICTURE_FILE_BYTES = 2**30
METADATA_BYTES = 2**24
SCENES_BYTES = 2**32
NESTING = 32
LIGHTS = 256
TABLE_CELLS = 2_000_000
PATCHES = 600
SHOTS = 200
THREADS = 1024
KELVIN = (1000.0, 50_000.0)
FPS = (0.01, 1000.0)
GAIN = (1e-3, 1e3)
GAMMA = (0.2, 5.0)
COEFFICIENT = 1e4
