"""Decodes a picture file. Pillow reads most; other libraries read what it cannot, or not exactly."""

import io
import struct
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageCms, UnidentifiedImageError

from rtcolor import limits
from rtcolor.color import Pixels
from rtcolor.color.pixel_format import check_frame_size
from rtcolor.errors import InputError
from rtcolor.video.pictures import kinds, metadata
from rtcolor.video.pictures.deep import ppm_white, read_deep

_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "WEBP", "PPM", "AVIF")
DAMAGE = OSError, ValueError, SyntaxError, TypeError, KeyError, IndexError, EOFError, RuntimeError, struct.error
"""What the libraries raise on a broken file."""


class Decoded(NamedTuple):
    pixels: Pixels
    """H×W×channels: grey or RGB, and perhaps alpha."""
    info: dict[str, Any]
    """By Pillow's keys; `cicp`, H.273's primaries and transfer function; and `white`, if that is not full scale."""
    orientation: int = 1
    """In EXIF's terms, what is still to be done."""
    pictures: int = 1


def decode(data: bytes) -> Decoded:
    try:
        if kinds.JPEG_XL.match(data):
            from rtcolor.video.pictures.jpeg_xl import read_jpeg_xl

            return Decoded(*read_jpeg_xl(data))
        return _heif(data) if kinds.HEIC.match(data) else _by_pillow(data)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"the picture is too large: the limit is {limits.FRAME_PIXELS // 10**6} megapixels") from None
    except (*DAMAGE, ImageCms.PyCMSError) as error:
        raise InputError(f"the picture is cut off or damaged ({' '.join(str(error).split())})") from None


def _heif(data: bytes) -> Decoded:
    """libheif joins the tiles and turns the picture, so EXIF's orientation is not to be applied again."""
    import pi_heif

    file = pi_heif.open_heif(data, convert_hdr_to_8bit=False)
    check_frame_size(*file.size)
    info = {key: value for key, value in file.info.items() if value}
    if tags := info.get("nclx_profile"):
        info["cicp"] = tags["color_primaries"], tags["transfer_characteristics"]
    info["unread"] = ["the gain map or depth map"] * bool(info.get("aux") or info.get("depth_images"))
    return Decoded(np.atleast_3d(np.array(file)), info, 1, len(file))


def _by_pillow(data: bytes) -> Decoded:
    try:
        image = Image.open(io.BytesIO(data), formats=_FORMATS)
    except UnidentifiedImageError:
        return Decoded(np.asarray(read_deep(data, None)), {})  # Pillow has no mode for floating-point colour
    check_frame_size(*image.size)
    orientation, pictures = 1, 1
    with suppress(*DAMAGE):
        if image.format == "TIFF":
            image.getexif()  # Pillow turns the picture by the first EXIF that it is asked for
            image.info["exif"] = metadata.exif_of_tiff(data)
    pixels = read_deep(data, image.format)
    if pixels is None:
        pixels = _shallow(image)
        pixels = _exact_avif(data, pixels) if image.format == "AVIF" else pixels
    info = {str(key): it for key, it in (image.info | metadata.other_chunks(data, image)).items()}
    info |= {"white": ppm_white(data)} if image.format == "PPM" and pixels.dtype == np.uint16 else {}
    with suppress(*DAMAGE):
        if image.format != "TIFF":  # whose readers turn the picture themselves
            orientation = image.getexif().get(metadata.ORIENTATION, 1)
        pictures = 1 if image.format == "MPO" else int(getattr(image, "n_frames", 1))  # a JPEG's others are previews
    return Decoded(pixels, info, orientation, pictures)


def _shallow(image: Image.Image) -> Pixels:
    if image.mode == "CMYK" and "icc_profile" in image.info:
        profile, srgb = io.BytesIO(image.info.pop("icc_profile")), ImageCms.createProfile("sRGB")
        return np.asarray(ImageCms.profileToProfile(image, profile, srgb, outputMode="RGB"))
    grey = image.mode in ("1", "L", "LA")
    return np.atleast_3d(np.asarray(image.convert(("L" if grey else "RGB") + "A" * image.has_transparency_data)))


def _exact_avif(data: bytes, pixels: Pixels) -> Pixels:
    """libavif's libyuv caps the weight of Cb at 2, where limited-range BT.709 needs 2.11. FFmpeg's does not."""
    at = data.find(b"colrnclx", 0, 2**16)
    standard = {1: "ITU709", 9: "BT2020"}.get(data[at + 13])
    if at < 0 or not standard or data[at + 14] & 0x80 or pixels.shape[2] < 3:
        return pixels
    import av

    from rtcolor.video.decoded import EXACT_SCALING

    with suppress(av.FFmpegError, StopIteration), av.open(io.BytesIO(data), "r", format="mov") as file:
        frame = next(file.decode(video=0))
        if (frame.height, frame.width) == pixels.shape[:2]:  # and so not one tile of many
            rgb = frame.to_ndarray(format="rgb24", interpolation=EXACT_SCALING, src_colorspace=standard)
            return np.dstack([rgb, pixels[..., 3:]])
    return pixels
