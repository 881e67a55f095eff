"""The code points of ITU-T H.273, with which videos and pictures say what their numbers mean."""

from rtcolor.errors import InputError
from rtcolor.video.decoding.colour_space import BT2020, DISPLAY_P3, SRGB, ColourSpace, Primaries, Transfer

# These two mean the same for primaries, transfer functions and YCbCr matrices.
BT709 = 1
UNSPECIFIED = 2

BT2020_PRIMARIES = 9
XYZ_PRIMARIES = 10
DCI_P3_PRIMARIES = 11
DISPLAY_P3_PRIMARIES = 12

LINEAR_TRANSFER = 8
SRGB_TRANSFER = 13
PQ_TRANSFER = 16
HLG_TRANSFER = 18

BT601_MATRICES = (4, 5, 6)
SMPTE240M_MATRIX = 7
BT2020_MATRICES = (9, 10)

_DCI_WHITE = 0.314, 0.351
# The others, and the transfer functions of cameras and monitors, lie so near to sRGB's that players take them for it.
_PRIMARIES: dict[int, Primaries] = {
    BT2020_PRIMARIES: BT2020,
    DCI_P3_PRIMARIES: (*DISPLAY_P3[:3], _DCI_WHITE),
    DISPLAY_P3_PRIMARIES: DISPLAY_P3,
}
_TRANSFERS: dict[int, Transfer] = {LINEAR_TRANSFER: "linear", PQ_TRANSFER: "pq", HLG_TRANSFER: "hlg"}
_UNREAD_TRANSFERS = {9: "log", 10: "log", 17: "SMPTE ST 428"}


def colour_space(primaries: int, transfer: int) -> ColourSpace:
    """Returns the colour space that two code points name, or refuses one that cannot be converted."""
    if transfer in _UNREAD_TRANSFERS or primaries == XYZ_PRIMARIES:
        kind = _UNREAD_TRANSFERS.get(transfer, "CIE XYZ")
        raise InputError(f"its colours are coded as {kind}, which rtcolor does not read; convert it to BT.709 first")
    if primaries == UNSPECIFIED and transfer in (PQ_TRANSFER, HLG_TRANSFER):
        primaries = BT2020_PRIMARIES  # as is customary for HDR
    return ColourSpace(_PRIMARIES.get(primaries, SRGB), _TRANSFERS.get(transfer, "srgb"))
