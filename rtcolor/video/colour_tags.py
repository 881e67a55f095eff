"""The code points of ITU-T H.273, which video files and PNG use to say what their numbers mean."""

from rtcolor.errors import InputError

BT709, SRGB_TRANSFER = 1, 13
UNSPECIFIED = 2
BT601_MATRICES = (4, 5, 6)

_HDR_TRANSFERS = {16: "PQ, SMPTE ST 2084", 17: "SMPTE ST 428", 18: "HLG, ARIB STD-B67", 9: "log", 10: "log"}
_WIDE_PRIMARIES = {9: "BT.2020", 10: "CIE XYZ", 11: "DCI-P3", 12: "Display P3"}


def check_tags(*, primaries: int, transfer: int, profile_given: bool = False) -> None:
    """Refuses what would be misread as sRGB. Wide primaries pass if an ICC profile will convert them."""
    way_out = "which rtcolor does not correct; convert it to BT.709 first, as docs/live.md shows"
    if transfer in _HDR_TRANSFERS:
        raise InputError(f"this is HDR ({_HDR_TRANSFERS[transfer]}), {way_out}")
    if primaries in _WIDE_PRIMARIES and not profile_given:
        raise InputError(f"this is wide-gamut ({_WIDE_PRIMARIES[primaries]}), {way_out}")
