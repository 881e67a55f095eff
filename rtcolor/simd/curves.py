"""Transfer functions as polynomial pieces whose coefficients are looked up inside a register.

The argument is moved into LOW..1, which is eight octaves. A float's exponent and first mantissa bits then
number its piece directly, and the pieces are shortest in the darks, where the curves bend most.

AVX2's look-ups are small and slow, so there sRGB has closed forms.
"""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from rtcolor.color import Floats
from rtcolor.color.transfer import Encoding, ToneCurve, curve_shape, decode, encode_srgb
from rtcolor.simd.lanes import Lanes
from rtcolor.simd.memory import Plane
from rtcolor.simd.target import look_up, rough_inverse_root, target
from rtcolor.simd.triples import BYTE_BIAS

LOW = 2.0**-8
"""The least argument of a piecewise curve. It stands for black, and lies `_OCTAVES` below 1."""
HIGH = 1 - 2.0**-24
"""The greatest argument of a piecewise curve: the last float32 below 1, so that it is still in the top octave."""
SPAN = HIGH - LOW
"""Light v in 0..1 is handed to the encoding curve as LOW + v * SPAN."""

_OCTAVES = 8
_ROOT_OFFSET = 0.00165096
"""An offset in linear light, which lets one series fit sRGB's toe too."""
_ROOT_SERIES = (0.0412706, -1.871736, 10.025379, 273.178299, -26.574817)
"""A series that gives sRGB's code value in powers of √(light + offset) from −2 to 2. It is a minimax fit, within 0.19
of a code value."""

_EXACT_ROOT_SERIES = (0.0132773, -1.0656274, 2.5365485, 300.1193289, -64.8310805, 18.0787575)
"""A series in the powers from −2 to 3, for light above the toe alone. It is within 0.04 of a code value."""


def decoding_degree() -> int:
    # A matrix can subtract two bright channels into a dark result, so decoding must be the more exact.
    return 2 if target().table_entries == 32 else 3


def encoding_degree() -> int:
    return decoding_degree() - 1


def pieces_suit(encoding: Encoding) -> bool:
    """Whether polynomial pieces can approximate this curve. A low gamma is too steep at black for any polynomial."""
    return isinstance(encoding, str | ToneCurve) or 1.5 <= encoding <= 3


def decoding_span(encoding: Encoding) -> float:
    """Returns the `span` with which a signal s is handed to the decoding curve, as LOW + s * span.

    It is chosen so that the curve's knee falls on the boundary between two pieces.
    """
    knee = curve_shape(encoding).knee
    return float(2 ** np.floor(np.log2(knee)) - LOW) / knee if knee else 0.75


@lru_cache(maxsize=32)
def decoding_table(encoding: Encoding) -> Floats:
    """Returns the coefficients with which `Curve` decodes, or only the exponent for `power` if pieces do not suit."""
    if not pieces_suit(encoding):
        return np.full((1, 1), encoding, np.float32)
    encoding = "srgb" if isinstance(encoding, ToneCurve) else encoding
    return _fit(lambda signal: decode(signal, encoding), decoding_span(encoding), decoding_degree())


@cache
def encoding_table(is_exact: bool = False) -> Floats:
    """Returns the coefficients with which `Curve` encodes linear light as sRGB code values.

    The values have `BYTE_BIAS` and a half added, so that `store_triples` rounds them to the nearest.
    """
    return _fit(lambda light: 255 * encode_srgb(light) + 0.5 + BYTE_BIAS, SPAN, encoding_degree() + is_exact)


@cache
def srgb_polynomial() -> Floats:
    """Returns the parameters of `decode_srgb`: the knee, the toe's slope, and a polynomial that adds to that line."""
    knee = 255 * curve_shape("srgb").knee
    slope = curve_shape("srgb").slope / 255
    codes = knee + (255 - knee) * (1 - np.cos(np.linspace(0.02, np.pi, 64))) / 2
    excess = (decode(codes / 255, "srgb") - codes * slope) / (codes - knee)
    # The error stays under 4e-5. Gains magnify the darks, so those count for more.
    fitted = np.polyfit(codes, excess, 4, w=(codes - knee) / codes**0.5)
    return np.array([[knee, slope, *np.polymul(fitted, [1, -knee])]], np.float32)


def decode_srgb(codes: Lanes, polynomial: list[Lanes]) -> Lanes:
    knee, slope, *excess = polynomial
    return codes * slope + codes.at_least(knee).polynomial(excess)


def _fit(curve: Callable[[Floats], Floats], span: float, degree: int) -> Floats:
    """Fits a polynomial to each piece of a curve. Returns (degree + 1) × pieces coefficients, highest power first."""
    entries = target().table_entries
    per_octave = entries // _OCTAVES
    # Least squares on Chebyshev nodes comes close to the smallest worst error.
    nodes = (1 - np.cos(np.linspace(0.01, np.pi - 0.01, 64))) / 2
    table = np.empty((degree + 1, entries), np.float32)
    for piece in range(entries):
        octave, part = divmod(piece, per_octave)
        start = LOW * 2**octave * (1 + part / per_octave)
        length = LOW * 2**octave / per_octave
        x = start + nodes * np.clip(LOW + span - start, length / 4, length)
        slot = int(np.float32(start).view(np.uint32)) >> _dropped_bits()
        table[:, slot % entries] = np.polyfit(x, curve((x - LOW) / span), degree)
    return table


def _dropped_bits() -> int:
    return 24 - (target().table_entries // _OCTAVES).bit_length()


class Curve:
    """A piecewise polynomial whose table of coefficients is held in registers."""

    def __init__(self, table: Plane, degree: int) -> None:
        self._powers = [table[power].load(count=target().table_entries) for power in range(degree + 1)]

    def __call__(self, x: Lanes) -> Lanes:
        piece = x.high_bits(_dropped_bits())
        return x.polynomial([x.wrap(look_up(x.trace.builder, power.value, piece)) for power in self._powers])


class Encoder:
    """Encodes linear light as sRGB code values, biased as `encoding_table` describes.

    Its argument is `low + light * span`, a scaling that can be folded into the CCM at no cost.
    """

    def __init__(self, table: Plane, is_coarse: bool, is_exact: bool = False) -> None:
        """`is_coarse` says that the input has 8 bits, which allows a quicker, approximate square root.

        The steps of such input are too large for that root's error to make a ramp run backward. An encoder that
        `is_exact` is slower, and has a fifth of the error, for a look to magnify.
        """
        self._is_exact = is_exact
        self._is_coarse = is_coarse
        self._pieces = None if target().name == "avx2" else Curve(table, encoding_degree() + is_exact)
        self.low, self.span = (LOW, SPAN) if self._pieces else (_ROOT_OFFSET, 1.0)

    def __call__(self, x: Lanes) -> Lanes:
        return self.unclipped(x.clip(self.low, self.low + self.span))

    def unclipped(self, x: Lanes) -> Lanes:
        """Encodes light that is known to lie in range."""
        if self._pieces:
            return self._pieces(x)
        if self._is_exact:
            return _encode_exactly(x)
        inverse_root = x.wrap(rough_inverse_root(x.trace.builder, x.value))
        a, b, c, d, e = _ROOT_SERIES
        rest = x * e + (c + 0.5 + BYTE_BIAS)
        if self._is_coarse:
            return inverse_root * (inverse_root * a + (x * d + b)) + rest
        return x.function("sqrt") * d + inverse_root * (inverse_root * a + b) + rest


def _encode_exactly(x: Lanes) -> Lanes:
    """Encodes `light + _ROOT_OFFSET` by the longer series. Below the knee, the toe is the lower of the two."""
    shape = curve_shape("srgb")
    a, b, c, d, e, f = _EXACT_ROOT_SERIES
    above_knee = x.at_least(shape.knee * shape.slope + _ROOT_OFFSET)
    root = above_knee.function("sqrt")
    inverse_root = x.wrap(rough_inverse_root(x.trace.builder, above_knee.value))
    curve = root * (above_knee * f + d) + (inverse_root * (inverse_root * a + b) + (above_knee * e + c))
    toe = (x - _ROOT_OFFSET) * (255 / shape.slope)
    return toe.at_most(curve) + (0.5 + BYTE_BIAS)


def power(signal: Lanes, exponent: Lanes) -> Lanes:
    """Raises a signal to a power. This is exact, but many times slower than polynomial pieces."""
    return (signal.function("log2") * exponent).function("exp2")
