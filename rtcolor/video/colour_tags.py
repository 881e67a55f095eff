"""The code points of ITU-T H.273, with which videos and pictures say what their numbers mean."""

from rtcolor.errors import InputError
from rtcolor.video.colour_space import BT2020, DISPLAY_P3, SRGB, ColourSpace, Primaries, Transfer

BT709, SRGB_TRANSFER, LINEAR_TRANSFER = 1, 13, 8
UNSPECIFIED = 2
BT601_MATRICES, BT2020_MATRICES = (4, 5, 6), (9, 10)
BT2020_PRIMARIES = 9

# The others, and the transfer functions of cameras and monitors, lie so near to sRGB's that players take them for it.
_PRIMARIES: dict[int, Primaries] = {9: BT2020, 11: (*DISPLAY_P3[:3], (0.314, 0.351)), 12: DISPLAY_P3}
_TRANSFERS: dict[int, Transfer] = {LINEAR_TRANSFER: "linear", 16: "pq", 18: "hlg"}
_UNREAD_TRANSFERS = {9: "log", 10: "log", 17: "SMPTE ST 428"}
_XYZ = 10


def colour_space(primaries: int, transfer: int) -> ColourSpace:
    if transfer in _UNREAD_TRANSFERS or primaries == _XYZ:
        kind = _UNREAD_TRANSFERS.get(transfer, "CIE XYZ")
        raise InputError(f"its colours are coded as {kind}, which rtcolor does not read; convert it to BT.709 first")
    curve = _TRANSFERS.get(transfer, "srgb")
    customary = BT2020 if curve in ("pq", "hlg") and primaries == UNSPECIFIED else SRGB
    return ColourSpace(_PRIMARIES.get(primaries, customary), curve)
