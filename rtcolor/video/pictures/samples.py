"""Decodes a picture file. Pillow reads most; other libraries read what it cannot, or not exactly."""

import io
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec

import numpy as np
from PIL import Image, ImageCms, JpegImagePlugin, PngImagePlugin, UnidentifiedImageError

from rtcolor import limits
from rtcolor.color import Pixels
from rtcolor.color.pixel_format import check_frame_size
from rtcolor.errors import InputError
from rtcolor.video.frame import PictureMetadata
from rtcolor.video.pictures import avif, kinds
from rtcolor.video.pictures.contents import DAMAGE, CodePoints, Contents, DeclaredColour
from rtcolor.video.pictures.deep import ppm_white, read_deep
from rtcolor.video.pictures.exif import ORIENTATION, exif_of_tiff
from rtcolor.video.pictures.metadata import metadata_of

_PILLOW_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "WEBP", "PPM", "AVIF")
"""The only formats that Pillow is allowed to open."""
_GREY_MODES = ("1", "L", "LA")
_PNG_CODE_POINTS = b"\0\0\0\4cICP"
"""The length and name with which a PNG's chunk of code points starts."""


def decode(data: bytes) -> Contents:
    """Decodes the first picture in a file of any format but a camera's raw one."""
    try:
        if kinds.JPEG_XL.match(data):
            from rtcolor.video.pictures.jpeg_xl import read_jpeg_xl

            return read_jpeg_xl(data)
        if kinds.HEIC.match(data):
            return _read_heif(data)
        return _read_with_pillow(data)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"the picture is too large: the limit is {limits.FRAME_PIXELS // 10**6} megapixels") from None
    except (*DAMAGE, ImageCms.PyCMSError) as error:
        reason = " ".join(str(error).split())
        raise InputError(f"the picture is cut off or damaged ({reason})") from None


def _read_heif(data: bytes) -> Contents:
    heif = import_module("pillow_heif" if find_spec("pillow_heif") and not find_spec("pi_heif") else "pi_heif")
    file = heif.open_heif(data, convert_hdr_to_8bit=False)
    check_frame_size(*file.size)
    info = {key: value for key, value in file.info.items() if value}
    colour = DeclaredColour(info.get("icc_profile", b""))
    if tags := info.get("nclx_profile"):
        colour.code_points = CodePoints(tags["color_primaries"], tags["transfer_characteristics"])
    metadata = metadata_of(info)
    if "aux" in info or "depth_images" in info:
        metadata.unread.insert(0, "the gain map or depth map")
    # libheif joins the tiles and turns the picture, so EXIF's orientation is not to be applied again.
    return Contents(np.atleast_3d(np.array(file)), colour, metadata, picture_count=len(file))


def _read_with_pillow(data: bytes) -> Contents:
    try:
        image = Image.open(io.BytesIO(data), formats=_PILLOW_FORMATS)
    except UnidentifiedImageError:  # Pillow has no mode for floating-point colour
        return Contents(np.asarray(read_deep(data, None)))
    check_frame_size(*image.size)
    if image.format == "TIFF":
        with suppress(*DAMAGE):
            image.getexif()  # Pillow turns the picture by the first EXIF that it is asked for
            image.info["exif"] = exif_of_tiff(data)

    pixels = read_deep(data, image.format)
    if pixels is None:
        pixels = _read_8_bits(image)
        if image.format == "AVIF":
            pixels = avif.with_exact_colours(data, pixels)
    metadata = _metadata(image)
    contents = Contents(pixels, _declared_colour(data, image), metadata)
    if image.format == "PPM" and pixels.dtype == np.uint16:
        contents.white_level = ppm_white(data)
    with suppress(*DAMAGE):
        if image.format != "TIFF":  # whose readers turn the picture themselves
            contents.orientation = image.getexif().get(ORIENTATION, 1)
        if image.format != "MPO":  # a JPEG's further pictures are previews
            contents.picture_count = int(getattr(image, "n_frames", 1))  # Pillow's own way, as some formats lack it
    return contents


def _read_8_bits(image: Image.Image) -> Pixels:
    if image.mode == "CMYK" and "icc_profile" in image.info:
        profile = io.BytesIO(image.info.pop("icc_profile"))  # it is taken out, as it is used up here
        return np.asarray(ImageCms.profileToProfile(image, profile, ImageCms.createProfile("sRGB"), outputMode="RGB"))
    mode = "L" if image.mode in _GREY_MODES else "RGB"
    if image.has_transparency_data:
        mode += "A"
    return np.atleast_3d(np.asarray(image.convert(mode)))


def _declared_colour(data: bytes, image: Image.Image) -> DeclaredColour:
    colour = DeclaredColour(
        icc_profile=image.info.get("icc_profile") or b"",
        says_srgb="srgb" in image.info,
        gamma=image.info.get("gamma"),
        chromaticities=image.info.get("chromaticity", ()),
    )
    # Pillow gives no code points.
    if image.format == "AVIF":
        colour.code_points = avif.code_points(data)
    elif image.format == "PNG":
        colour.code_points = _png_code_points(data)
    return colour


def _png_code_points(data: bytes) -> CodePoints | None:
    chunk = data.find(_PNG_CODE_POINTS, 0, data.find(b"IDAT"))
    if chunk < 0:
        return None
    body = chunk + len(_PNG_CODE_POINTS)
    return CodePoints(data[body], data[body + 1])


def _metadata(image: Image.Image) -> PictureMetadata:
    """Collects what is in Pillow's `info`, and what Pillow keeps elsewhere."""
    texts = {}
    if isinstance(image, PngImagePlugin.PngImageFile):
        texts = {key: text for key, text in image.text.items() if not key.startswith(("XML:", "Raw profile"))}
    iptc = b""
    if isinstance(image, JpegImagePlugin.JpegImageFile):
        iptc = next((body for name, body in image.applist if name == "APP13"), b"")
    return metadata_of(image.info, texts=texts, iptc=iptc)
