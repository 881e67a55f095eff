"""Converts a picture to sRGB through its ICC profile."""

import io
import logging

import numpy as np
from PIL import Image, ImageCms

from rtcolor.color import Pixels
from rtcolor.errors import InputError
from rtcolor.video.pictures.contents import CodePoints
from rtcolor.video.pictures.depth import rescaled

_log = logging.getLogger(__name__)
_INTENT = ImageCms.Intent.RELATIVE_COLORIMETRIC
_COLOUR_PROBES = [(200, 70, 60), (70, 180, 80), (60, 70, 200)]
_GREY_PROBES = [(40, 40, 40), (128, 128, 128)]
_SAME_CODES = 2
"""A profile that moves no probe by more code values than this is sRGB under another name."""
_HEADER_BYTES = 132
"""The length of an ICC profile's header, after which its table of tags starts."""
_CODE_POINTS_TAG = b"cicp\0\0\0\0"
"""The first bytes of an ICC profile's tag of code points (CICP)."""
_DAMAGED = "its ICC profile is damaged, so its colours are unknown; save it again as sRGB"
_FAILURES = OSError, TypeError, ImageCms.PyCMSError


class Profile:
    """An ICC profile of RGB or of grey."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        try:
            self._profile = ImageCms.ImageCmsProfile(io.BytesIO(data))
        except _FAILURES:
            raise InputError(_DAMAGED) from None
        self._srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB"))

    @property
    def code_points(self) -> CodePoints | None:
        """The colour space that the profile names, as those for HDR do."""
        tag = self._data.find(_CODE_POINTS_TAG, _HEADER_BYTES)
        body = tag + len(_CODE_POINTS_TAG)
        if tag < 0 or len(self._data) < body + 2:
            return None
        return CodePoints(self._data[body], self._data[body + 1])

    @property
    def _is_grey(self) -> bool:
        return self._profile.profile.xcolor_space == "GRAY"

    def to_srgb(self, pixels: Pixels, source_name: str) -> Pixels:
        """Converts H×W×3 RGB or H×W×1 grey, and says so; unless the profile is sRGB's, or does not fit."""
        try:
            mode = "L" if self._is_grey else "RGB"
            transform = ImageCms.buildTransform(self._profile, self._srgb, mode, "RGB", _INTENT)
        except _FAILURES:
            raise InputError(_DAMAGED) from None
        if self._is_grey and pixels.shape[2] != 1:
            return pixels
        if self._changes_nothing(transform):
            return pixels
        name = (self._profile.profile.profile_description or "its ICC profile").strip()
        words = name.upper().split()
        if "PQ" in words or "HLG" in words:
            raise InputError(f"this is an HDR picture ({name}) with no tags that say how; tone-map it to sRGB first")
        _log.info("%s: converted from %s to sRGB", source_name, name)
        if pixels.dtype == np.uint8:
            return self._convert_8_bits(pixels, transform)
        return self._convert_16_bits(rescaled(pixels, np.uint16))

    def _changes_nothing(self, transform: ImageCms.ImageCmsTransform) -> bool:
        colours = _GREY_PROBES if self._is_grey else _COLOUR_PROBES + _GREY_PROBES
        probes = np.array([colours], np.uint8)
        moved = self._convert_8_bits(probes, transform) - probes.astype(int)
        return bool(np.abs(moved).max() <= _SAME_CODES)

    def _with_own_channels(self, pixels: Pixels) -> Pixels:
        """Returns H×W samples for a profile of grey, and H×W×3 for one of RGB."""
        if self._is_grey:
            return np.ascontiguousarray(pixels[..., 0])
        return np.ascontiguousarray(np.broadcast_to(pixels, (*pixels.shape[:2], 3)))

    def _convert_8_bits(self, pixels: Pixels, transform: ImageCms.ImageCmsTransform) -> Pixels:
        image = Image.fromarray(self._with_own_channels(pixels))
        return np.asarray(transform.apply(image))

    def _convert_16_bits(self, pixels: Pixels) -> Pixels:
        from imagecodecs import CMS, cms_transform  # Pillow's LittleCMS takes only 8 bits

        converted: Pixels = cms_transform(
            self._with_own_channels(pixels),
            self._profile.tobytes(),
            self._srgb.tobytes(),
            colorspace="gray" if self._is_grey else "rgb",
            outcolorspace="rgb",
            intent=int(_INTENT),
            # Optimised, it would interpolate in a coarse look-up table, which bands in the shadows of a linear picture.
            flags=CMS.FLAGS.NOOPTIMIZE,
        )
        return converted
