"""How the samples of a frame lie in its array, and what they mean."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from rtcolor import limits
from rtcolor.color import Floats, Pixels
from rtcolor.color.mipi import GROUPS, Group, pack_rows, unpack_rows
from rtcolor.color.ycbcr import LUMA_WEIGHTS, Standard, to_rgb_matrix
from rtcolor.errors import InputError, require_choice, require_whole

Layout = Literal["bgr", "rgb", "yuyv", "nv12", "i420", "rggb", "bggr", "grbg", "gbrg"]
OutputLayout = Literal["bgr", "rgb", "yuyv", "nv12", "i420"]

LAYOUTS: tuple[Layout, ...] = get_args(Layout)
RGB_LAYOUTS = ("bgr", "rgb")
YCBCR_LAYOUTS = ("yuyv", "nv12", "i420")
BAYER_LAYOUTS = ("rggb", "bggr", "grbg", "gbrg")

_420_LAYOUTS = ("nv12", "i420")
"""The layouts whose arrays hold the rows of luma, and below them half as many rows of chroma."""

_SHAPE_NAMES = {"bgr": "H×W×3", "rgb": "H×W×3", "yuyv": "H×W×2", "nv12": "3H/2×W", "i420": "3H/2×W"}
"""The shape of an array as a message gives it. A Bayer mosaic is H×W."""

_SAMPLE_TYPES = (np.dtype(np.uint8), np.dtype(np.uint16), np.dtype(np.float32))
_YCBCR_SAMPLE_TYPES = (np.dtype(np.uint8),)


@dataclass(frozen=True)
class PixelFormat:
    """All that is needed to read a frame, beside its array's own shape and type."""

    layout: Layout = "bgr"
    bits: int | None = None
    """The used bits of a uint16 sample, if under 16."""
    ycbcr: Standard = "bt601"
    full_range: bool = False
    packed: bool = False
    """Whether rows are bytes of MIPI CSI-2's RAW10 or RAW12."""
    width: int | None = None
    """The pixels in a packed row, if rows are padded."""

    def __post_init__(self) -> None:
        require_choice("layout", self.layout, LAYOUTS)
        require_choice("YCbCr standard", self.ycbcr, LUMA_WEIGHTS)
        require_whole("bits", self.bits, 8, 16)
        require_whole("width", self.width, 2, limits.FRAME_SIDE)
        if self.packed and (self.layout not in BAYER_LAYOUTS or self.bits not in GROUPS):
            raise InputError(f"packed frames need bits of 10 or 12, and a Bayer layout: {', '.join(BAYER_LAYOUTS)}")
        if self.width and not self.packed:
            raise InputError("width is for packed frames; of other arrays, slice the padding off")

    @property
    def group(self) -> Group:
        """How many pixels a packed format packs together, and the bytes that they take."""
        return GROUPS[self.bits or 0]

    @property
    def red_site(self) -> tuple[int, int]:
        """The row and column of red in a Bayer layout's top-left 2×2."""
        return divmod(self.layout.index("r"), 2)

    @property
    def subsampling(self) -> tuple[int, int]:
        """How many pixels share a chroma sample, across and down."""
        if self.layout == "yuyv":
            return 2, 1
        if self.layout in _420_LAYOUTS:
            return 2, 2
        return 1, 1

    def shape(self, width: int, height: int) -> tuple[int, ...]:
        """The shape of the array that holds a picture of this size."""
        if self.layout in RGB_LAYOUTS:
            return height, width, 3
        if self.layout == "yuyv":
            return height, width, 2
        if self.layout in _420_LAYOUTS:
            return height * 3 // 2, width
        if self.packed:
            return height, width // self.group.pixels * self.group.bytes
        return height, width

    def size(self, pixels: "Pixels | Planes") -> tuple[int, int]:
        """The width and height of the picture in an array."""
        rows, columns = pixels.shape[:2]
        if self.packed:
            return self.width or columns // self.group.bytes * self.group.pixels, rows
        if self.layout in _420_LAYOUTS:
            return columns, rows * 2 // 3
        return columns, rows

    def check(self, pixels: Pixels) -> None:
        """Refuses an array that does not hold a frame of this format."""
        if not isinstance(pixels, np.ndarray):
            raise InputError(f"a frame must be a NumPy array, not {type(pixels).__name__}")
        if self.packed:
            self._check_packed_array(pixels)
        else:
            self._check_plain_array(pixels)
        self.check_size(*self.size(pixels))

    def _check_plain_array(self, pixels: Pixels) -> None:
        if pixels.ndim < 2 or pixels.shape != self.shape(*self.size(pixels)):
            raise InputError(
                f"a frame of layout {self.layout!r} has the shape {_SHAPE_NAMES.get(self.layout, 'H×W')}, "
                f"not {pixels.shape}; convert it, or choose another layout"
            )
        types = _YCBCR_SAMPLE_TYPES if self.layout in YCBCR_LAYOUTS else _SAMPLE_TYPES
        if pixels.dtype not in types:
            names = " or ".join(dtype.name for dtype in types)
            raise InputError(f"a frame of layout {self.layout!r} must have the type {names}, not {pixels.dtype}")

    def _check_packed_array(self, pixels: Pixels) -> None:
        if pixels.ndim != 2 or pixels.dtype != np.uint8:
            raise InputError(f"a packed frame is rows of uint8, not {pixels.dtype} of shape {pixels.shape}")
        given = pixels.shape[1]
        _, needed = self.shape(*self.size(pixels))
        if given < needed:
            raise InputError(f"a width of {self.width} pixels takes {needed} bytes in RAW{self.bits}, not {given}")
        if given > needed and not self.width:
            raise InputError(f"rows of {given} bytes hold no whole groups of RAW{self.bits}; if padded, give the width")

    def check_size(self, width: int, height: int) -> None:
        """Refuses a size that a picture of this format cannot have."""
        check_frame_size(width, height)
        if self.layout in BAYER_LAYOUTS and min(width, height) < 2:
            raise InputError(f"a Bayer frame is at least 2×2, not {width}×{height}")
        if self.packed and width % self.group.pixels:
            raise InputError(f"the width of packed RAW{self.bits} is a multiple of {self.group.pixels}, not {width}")
        if self.layout == "yuyv" and width % 2:
            raise InputError(f"layout {self.layout!r} needs an even width, not {width}×{height}")
        if self.layout in _420_LAYOUTS and (width % 2 or height % 2):
            raise InputError(f"layout {self.layout!r} needs an even width and height, not {width}×{height}")

    def unpacked(self, pixels: Pixels) -> "tuple[Pixels, PixelFormat]":
        """The frame with one sample in each element of its array, and the format of that."""
        if not self.packed:
            return pixels, self
        _, row_bytes = self.shape(*self.size(pixels))
        return unpack_rows(pixels[:, :row_bytes], self.group), PixelFormat(self.layout, self.bits)

    def pack(self, mosaic: Pixels) -> Pixels:
        """Packs a mosaic of whole numbers into this packed format."""
        return pack_rows(mosaic, self.group)

    def to_signal(self, dtype: np.dtype[np.generic]) -> Floats:
        """The 3×4 matrix from a pixel's samples, and a 1, to camera R'G'B' in 0..1."""
        return _to_signal(self, dtype)


@dataclass(frozen=True)
class LinearLight(PixelFormat):
    """Samples that their source has decoded already, from HDR or a wide gamut, whatever a calibration expects."""

    peak: float = 1.0
    """The samples' full scale, in units of diffuse white."""


class Planes(NamedTuple):
    """YCbCr in planes, each with a stride of its own: 8 bits from a decoder, or 16 from noise reduction."""

    luma: Pixels
    cb: Pixels
    cr: Pixels

    @property
    def shape(self) -> tuple[int, ...]:
        return self.luma.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.luma.dtype


@dataclass(frozen=True)
class Planar(PixelFormat):
    """The format of `Planes`."""

    layout: Layout = "i420"
    chroma_steps: tuple[int, int] = 2, 2
    """How many pixels share a chroma sample, across and down."""
    centred: bool = False
    """Whether chroma lies between two pixels of a row, as in JPEG, and not on the left one."""

    @property
    def subsampling(self) -> tuple[int, int]:
        return self.chroma_steps

    def size(self, pixels: Pixels | Planes) -> tuple[int, int]:
        return pixels.shape[1], pixels.shape[0]


@dataclass(frozen=True)
class LinearPlanar(Planar, LinearLight):
    """The format of `Planes` that were made of `LinearLight`."""


class Picture(NamedTuple):
    """A frame's samples, and how to read them."""

    pixels: Pixels | Planes
    format: PixelFormat


BGR = PixelFormat()

WORDS_PER_CODE = 256
"""The factor from an 8-bit code value to a sample of 16-bit YCbCr."""


def mosaic_of(rgb: Pixels, layout: str) -> Pixels:
    """Returns the Bayer mosaic that a sensor of this layout would record of a picture."""
    mosaic = np.empty(rgb.shape[:2], rgb.dtype)
    for site, channel in enumerate(layout):
        row, column = divmod(site, 2)
        mosaic[row::2, column::2] = rgb[row::2, column::2, "rgb".index(channel)]
    return mosaic


def check_frame_size(width: int, height: int) -> None:
    """Refuses a frame that is empty or beyond the limits."""
    if min(width, height) < 1:
        raise InputError(f"the frame is empty: {width}×{height}")
    if max(width, height) > limits.FRAME_SIDE or width * height > limits.FRAME_PIXELS:
        raise InputError(
            f"a frame of {width}×{height} is too large: the limit is {limits.FRAME_SIDE} a side "
            f"and {limits.FRAME_PIXELS // 10**6} megapixels"
        )


@lru_cache(maxsize=64)
def _to_signal(format: PixelFormat, dtype: np.dtype[np.generic]) -> Floats:
    if format.layout in YCBCR_LAYOUTS:
        per_code = WORDS_PER_CODE if dtype == np.uint16 else 1
        matrix: Floats = to_rgb_matrix(format.ycbcr, bool(format.full_range)) / (per_code, per_code, per_code, 1)
        return matrix
    full_scales = {"uint8": 255, "uint16": 2 ** int(format.bits or 16) - 1, "float32": 1}
    sample_type = "uint16" if format.packed else dtype.name
    scaling: Floats = np.eye(3, 4) / full_scales[sample_type]
    return scaling
