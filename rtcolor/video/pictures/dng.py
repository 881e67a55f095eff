"""What a DNG says that LibRaw passes over: its lens shading correction (GainMap) and CinemaDNG's frame rate."""

import io
import struct
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from rtcolor import limits
from rtcolor.color import Floats, Pixels
from rtcolor.errors import InputError
from rtcolor.video.pictures.contents import DAMAGE

_SUBFILE_TYPE = 254
_SUB_DIRECTORIES = 330
_DNG_VERSION = 50706
_FRAME_RATE = 51044
_OPCODES_ON_THE_SAMPLES = 51009
_OPCODES_AFTER_DEMOSAICING = 51022
_GAIN_MAP = 9
_OPCODE_HEAD = struct.Struct(">4I")
"""An opcode's id, version, flags and length in bytes."""
_GAIN_MAP_HEAD = struct.Struct(">10I4dI")
_MOST_OPCODES = 64
_MOST_SUB_DIRECTORIES = 16

Tags = Mapping[int, Any]


class _GainMap(NamedTuple):
    rows: slice
    columns: slice
    channels: range
    gains: Floats
    """Rows × columns × channels. If it has fewer channels than it applies to, its last serves the rest."""
    origin: tuple[float, float]
    spacing: tuple[float, float]
    """These two place the gains, down and across, as shares of the picture."""

    def gains_for(self, channel: int, shape: tuple[int, ...]) -> Floats:
        """Interpolates a channel's gains at the pixels that the map applies to."""
        gains = self.gains[..., min(channel - self.channels.start, self.gains.shape[2] - 1)]
        for axis, pixels in enumerate((self.rows, self.columns)):
            shares = (np.arange(shape[axis])[pixels] + 0.5) / shape[axis]
            last = gains.shape[axis] - 1
            places = np.clip((shares - self.origin[axis]) / max(self.spacing[axis], 1e-9), 0, last)
            before = places.astype(int)
            toward_next = np.expand_dims(places - before, 1 - axis).astype(np.float32)
            after = np.minimum(before + 1, last)
            gains = gains.take(before, axis) * (1 - toward_next) + gains.take(after, axis) * toward_next
        return gains


def dng_tags(data: bytes) -> Tags:
    """Returns the tags of a DNG's first directory and of its main picture's, or none for any other file."""
    try:
        first = _directory(data, None)
        if _DNG_VERSION not in first:
            return {}
        offsets = np.ravel(first.get(_SUB_DIRECTORIES, ()))[:_MOST_SUB_DIRECTORIES].tolist()
        directories = [first, *(_directory(data, offset) for offset in offsets)]
        main = next((tags for tags in directories if tags.get(_SUBFILE_TYPE, 0) == 0), first)
        wanted = (_FRAME_RATE, _OPCODES_ON_THE_SAMPLES, _OPCODES_AFTER_DEMOSAICING)
        return {tag: tags[tag] for tags in (first, main) for tag in wanted if tag in tags}
    except DAMAGE:  # not every raw file is laid out as a TIFF
        return {}


def _directory(data: bytes, offset: int | None) -> Tags:
    directory = ImageFileDirectory_v2(data[:8])
    file = io.BytesIO(data)
    file.seek(directory.next if offset is None else offset)
    directory.load(file)
    return directory


def frame_duration(tags: Tags) -> Fraction | None:
    """Returns the seconds from one frame of a CinemaDNG to the next, if the tags give a sound rate."""
    try:
        rate = float(tags.get(_FRAME_RATE, 0))
    except DAMAGE:
        return None
    lowest, highest = limits.FPS
    return 1 / Fraction(rate).limit_denominator(1001) if lowest <= rate <= highest else None


def apply_gain_maps(tags: Tags, light: Floats, layout: str) -> None:
    """Multiplies a mosaic, or H×W×3 BGR, by the file's gains, in place."""
    for tag in (_OPCODES_ON_THE_SAMPLES, _OPCODES_AFTER_DEMOSAICING):
        for gain_map in _gain_maps(tags.get(tag, bytes(4))):
            area = gain_map.rows, gain_map.columns
            if light.ndim == 2 and tag == _OPCODES_ON_THE_SAMPLES:
                light[area] *= gain_map.gains_for(gain_map.channels.start, light.shape)
                continue
            for channel in gain_map.channels:
                gains = gain_map.gains_for(channel, light.shape)
                if light.ndim == 3:
                    light[..., 2 - channel][area] *= gains
                else:
                    light[area] *= np.where(_sites_of(channel, layout, light.shape)[area], gains, 1)


def _sites_of(channel: int, layout: str, shape: tuple[int, ...]) -> Pixels:
    """Tells which pixels of a mosaic hold this channel."""
    pattern = np.reshape([letter == "rgb"[channel] for letter in layout], (2, 2))
    height, width = shape
    return np.tile(pattern, (height // 2 + 1, width // 2 + 1))[:height, :width]


def _gain_maps(opcodes: bytes) -> Iterator[_GainMap]:
    start = 4
    try:
        for _ in range(min(int.from_bytes(opcodes[:4]), _MOST_OPCODES)):
            kind, _, _, length = _OPCODE_HEAD.unpack_from(opcodes, start)
            start += _OPCODE_HEAD.size
            if kind == _GAIN_MAP:
                yield _gain_map(opcodes[start : start + length])
            start += length
    except DAMAGE:
        raise InputError("its lens shading map is damaged; --no-lens-shading leaves that out") from None


def _gain_map(body: bytes) -> _GainMap:
    head = _GAIN_MAP_HEAD.unpack_from(body)
    top, left, bottom, right, first_channel, channel_count, row_pitch, column_pitch, rows, columns = head[:10]
    spacing = head[10:12]
    origin = head[12:14]
    gains = np.frombuffer(body, ">f4", offset=_GAIN_MAP_HEAD.size).reshape(rows, columns, head[14])
    if not (gains.size and row_pitch and column_pitch and np.isfinite([*spacing, *origin]).all()):
        raise ValueError
    if not ((gains >= 0) & (gains <= limits.GAIN[1])).all():
        raise ValueError
    if bottom <= top or right <= left:  # an empty area stands for the whole picture
        top = 0
        left = 0
        bottom = None
        right = None
    return _GainMap(
        rows=slice(top, bottom, row_pitch),
        columns=slice(left, right, column_pitch),
        channels=range(first_channel, min(first_channel + channel_count, 3)),
        gains=gains.astype(np.float32),
        origin=origin,
        spacing=spacing,
    )
