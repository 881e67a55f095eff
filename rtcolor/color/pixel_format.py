"""How the samples of a frame lie in its array, and what they mean."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from rtcolor import limits
from rtcolor.color import Floats, Pixels
from rtcolor.color.mipi import GROUPS, Group, pack_rows, unpack_rows
from rtcolor.color.ycbcr import LUMA_WEIGHTS, Standard, to_rgb_matrix
from rtcolor.errors import InputError, require_choice, require_whole

Layout = Literal[
    "bgr", "rgb", "bgra", "rgba", "yuyv", "uyvy", "nv12", "nv21", "i420", "yv12", "rggb", "bggr", "grbg", "gbrg"
]
OutputLayout = Literal["bgr", "rgb", "yuyv", "nv12", "i420"]
OutputDtype = Literal["uint8", "uint16", "float32"]
OutputEncoding = Literal["srgb", "linear"]

LAYOUTS: tuple[Layout, ...] = get_args(Layout)
RGB_LAYOUTS = ("bgr", "rgb", "bgra", "rgba")
BAYER_LAYOUTS = ("rggb", "bggr", "grbg", "gbrg")
PACKED_422_LAYOUTS = ("yuyv", "uyvy")
SEMI_PLANAR_LAYOUTS = ("nv12", "nv21")
"""The layouts whose arrays hold the rows of luma, and below them rows in which Cb and Cr take turns."""
PLANAR_LAYOUTS = ("i420", "yv12")
"""The layouts whose arrays hold the rows of luma, and below them all of one chroma plane and then all of the other."""
_420_LAYOUTS = SEMI_PLANAR_LAYOUTS + PLANAR_LAYOUTS
YCBCR_LAYOUTS = PACKED_422_LAYOUTS + _420_LAYOUTS

_WITH_FOURTH_CHANNEL: dict[Layout, Layout] = {"bgr": "bgra", "rgb": "rgba"}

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
        if self.layout in PACKED_422_LAYOUTS:
            return 2, 1
        if self.layout in _420_LAYOUTS:
            return 2, 2
        return 1, 1

    @property
    def channels(self) -> int:
        """The length of an array's third axis, or 1 if it has none."""
        return channels_of(self.layout)

    @property
    def sample_type(self) -> np.dtype[np.generic]:
        """The type of the samples, if this is the format of an output."""
        return np.dtype(np.uint8)

    def shape(self, width: int, height: int) -> tuple[int, ...]:
        """The shape of the array that holds a picture of this size."""
        if self.channels > 1:
            return height, width, self.channels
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

    def picture_of(self, frame: Any) -> "Picture":
        """Takes a user's frame, which is anything that NumPy can view, or refuses it. Only big-endian ones are copied.

        A mosaic may be H×W×1, and BGR or RGB may have a fourth channel.
        """
        pixels = _viewed(frame)
        format = self
        if pixels.shape[2:] == (1,) and self.channels == 1:
            pixels = pixels[..., 0]
        elif pixels.shape[2:] == (4,) and self.layout in _WITH_FOURTH_CHANNEL:
            format = _with_layout(self, _WITH_FOURTH_CHANNEL[self.layout])
        if not pixels.dtype.isnative:
            pixels = pixels.astype(pixels.dtype.newbyteorder())
        format.check(pixels)
        return Picture(pixels, format)

    def planes_of(self, pixels: Pixels) -> "Planes":
        """Takes an array of YCbCr apart, without copying it."""
        _, height = self.size(pixels)
        if self.layout in PACKED_422_LAYOUTS:
            luma_place = self.layout.index("y")
            chroma = pixels[..., 1 - luma_place]
            return Planes(pixels[..., luma_place], chroma[:, ::2], chroma[:, 1::2])
        chroma = pixels[height:]
        if self.layout in SEMI_PLANAR_LAYOUTS:
            first, second = chroma[:, ::2], chroma[:, 1::2]
        else:
            first, second = chroma.reshape(2, height // 2, -1)
        if has_cr_first(self.layout):
            return Planes(pixels[:height], second, first)
        return Planes(pixels[:height], first, second)

    def check(self, pixels: Pixels) -> None:
        """Refuses an array that does not hold a frame of this format."""
        if self.packed:
            self._check_packed_array(pixels)
        else:
            self._check_plain_array(pixels)
        self.check_size(*self.size(pixels))

    def _check_plain_array(self, pixels: Pixels) -> None:
        if pixels.ndim < 2 or pixels.shape != self.shape(*self.size(pixels)):
            raise InputError(
                f"a frame of layout {self.layout!r} has the shape {self._shape_name}, "
                f"not {pixels.shape}; convert it, or choose another layout"
            )
        types = _YCBCR_SAMPLE_TYPES if self.layout in YCBCR_LAYOUTS else _SAMPLE_TYPES
        if pixels.dtype not in types:
            names = " or ".join(dtype.name for dtype in types)
            raise InputError(f"a frame of layout {self.layout!r} must have the type {names}, not {pixels.dtype}")

    @property
    def _shape_name(self) -> str:
        if self.layout in _420_LAYOUTS:
            return "3H/2×W"
        return f"H×W×{self.channels}" if self.channels > 1 else "H×W"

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
        if self.layout in PACKED_422_LAYOUTS and width % 2:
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


@dataclass(frozen=True)
class DeepRgb(PixelFormat):
    """The format of an output in BGR or RGB that is anything but 8-bit sRGB. Floats run from 0 to 1."""

    dtype: OutputDtype = "uint16"
    encoding: OutputEncoding = "srgb"

    @property
    def sample_type(self) -> np.dtype[np.generic]:
        return np.dtype(self.dtype)

    @property
    def full_scale(self) -> int:
        return 1 if self.dtype == "float32" else int(np.iinfo(self.dtype).max)

    def quantised(self, signal: Floats) -> Pixels:
        """Returns a signal in 0..1 as samples."""
        rounding = 0 if self.dtype == "float32" else 0.5
        return (signal * self.full_scale + rounding).astype(self.dtype)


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


def channels_of(layout: str) -> int:
    """Returns how many samples a pixel has in the first plane of a layout."""
    if layout in RGB_LAYOUTS:
        return len(layout)
    return 2 if layout in PACKED_422_LAYOUTS else 1


def has_red_first(layout: str) -> bool:
    return layout in ("rgb", "rgba")


def has_cr_first(layout: str) -> bool:
    return layout in ("nv21", "yv12")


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


def _viewed(frame: Any) -> Pixels:
    if type(frame) is np.ndarray:
        return frame
    refusal = InputError(f"a frame must be a NumPy array, or something that NumPy can view, not {type(frame).__name__}")
    if isinstance(frame, list | tuple):
        raise refusal
    try:
        pixels: Pixels = np.asarray(frame)
    except (TypeError, ValueError, RuntimeError, BufferError):
        raise refusal from None
    if pixels.ndim == 0 and hasattr(frame, "__dlpack__"):
        return np.from_dlpack(frame)
    if pixels.ndim == 0:
        raise refusal
    return pixels


@lru_cache(maxsize=8)
def _with_layout(format: PixelFormat, layout: Layout) -> PixelFormat:
    return replace(format, layout=layout)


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
