"""Writes small files of the kinds that users bring, and prints what a correct result is for each.

Everything is generated; the names, dates and places are invented. Unless its line says otherwise, run a file as

    rtcolor run FILE -c identity.json --white 1,1 --no-window -o OUTPUT

which should change no colour: the output is the input, shown correctly in sRGB. Each file is one example of its kind.
Needs NumPy, Pillow, and Debian's ffmpeg, libheif-examples (heif-enc), libjxl-tools (cjxl) and
libimage-exiftool-perl (exiftool). It uses nothing of rtcolor, so that it cannot share a mistake with it.
"""

import json
import os
import shlex
import struct
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image, PngImagePlugin
from PIL.ExifTags import Base

from tools.helpers.arguments import parser_for

Array = NDArray[Any]
Primaries = tuple[tuple[float, float], ...]

SRGB = (0.64, 0.33), (0.30, 0.60), (0.15, 0.06)
DISPLAY_P3 = (0.68, 0.32), (0.265, 0.69), (0.15, 0.06)
ADOBE_RGB = (0.64, 0.33), (0.21, 0.71), (0.15, 0.06)
BT2020 = (0.708, 0.292), (0.17, 0.797), (0.131, 0.046)
D65_XYZ = 0.95046, 1, 1.08906

PATCHES = np.array([(190, 70, 60), (70, 160, 80), (60, 80, 180), (220, 180, 60), (60, 60, 60), (160, 160, 160)])
"""Most files show these sRGB colours, from left to right."""
SAME = "the six patches within 4 of patches.png"
P3_TAGS = "-color_primaries smpte432 -color_trc iec61966-2-1 -colorspace bt709"
FLASH = """-f lavfi -i "color=s=96x64:r=25:d=3,geq=lum='if(between(T,2,2.19),235,60+N)':cb=128:cr=128" """
"""This input is three seconds of video at 25 fps, with a flash that starts at 2 s."""
BEEP = """-f lavfi -i "aevalsrc='between(t,2,2.2)*sin(2000*PI*t)/2':s=48000:d=3" """
"""This one is three seconds of sound, with a beep that starts at 2 s."""


def expect(name: str, correct_result: str) -> None:
    print(f"{name}: {correct_result}")


# Programs


def call(command: str, stdin: bytes = b"") -> None:
    done = subprocess.run(shlex.split(command), input=stdin, capture_output=True)
    if done.returncode:
        sys.exit(f"{command}\n{done.stderr.decode(errors='replace')}")


def ffmpeg(arguments: str, stdin: bytes = b"") -> None:
    call(f"ffmpeg -v error -y {arguments}", stdin)


def ffmpeg_from_signal(signal: Array, arguments: str, frames: int = 1) -> None:
    """Gives FFmpeg an RGB picture in 0..1, at 16 bits."""
    height, width, _ = signal.shape
    frame = np.rint(signal * 65535).astype("<u2").tobytes()
    ffmpeg(f"-f rawvideo -pix_fmt rgb48le -s {width}x{height} -r 30 -i - {arguments}", frame * frames)


# Colour


def image_of(signal: Array) -> Image.Image:
    return Image.fromarray(np.rint(signal * 255).astype(np.uint8))


def row_of(colours: ArrayLike, width: int = 32) -> Array:
    """Returns a picture with a patch for each colour, twice as high as it is wide."""
    one_pixel_each = np.asarray(colours, float)[None]
    return one_pixel_each.repeat(2 * width, axis=0).repeat(width, axis=1)


def greys(levels: ArrayLike) -> Array:
    return np.repeat(np.asarray(levels, float)[:, None], 3, axis=1)


def decode_srgb(signal: Array) -> Array:
    return np.where(signal <= 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)


def encode_srgb(light: Array) -> Array:
    signal: Array = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    return signal


def encode_hlg(light: Array) -> Array:
    highlights = 0.17883 * np.log(np.abs(12 * light - 0.28467)) + 0.55991
    signal: Array = np.where(light <= 1 / 12, np.sqrt(3 * light), highlights)
    return signal


def to_xyz(primaries: Primaries) -> Array:
    columns = np.array([(x, y, 1 - x - y) for x, y in primaries]).T
    matrix: Array = columns * np.linalg.solve(columns, D65_XYZ)
    return matrix


def linear_patches(primaries: Primaries = SRGB) -> Array:
    """Returns the patches as linear light in these primaries."""
    from_srgb = np.linalg.solve(to_xyz(primaries), to_xyz(SRGB))
    light: Array = decode_srgb(PATCHES / 255) @ from_srgb.T
    return light


def p3_patches() -> Array:
    return row_of(encode_srgb(linear_patches(DISPLAY_P3)))


# File formats


def icc_xyz(*values: float) -> bytes:
    return b"XYZ \0\0\0\0" + struct.pack(">3i", *(round(value * 65536) for value in values))


def linear_profile() -> bytes:
    """Returns an ICC profile with sRGB's primaries and a linear transfer function."""
    d50 = icc_xyz(0.9642, 1, 0.8249)
    identity_curve = b"curv" + bytes(8)
    tags = {
        b"wtpt": d50,
        b"rXYZ": icc_xyz(0.4361, 0.2225, 0.0139),
        b"gXYZ": icc_xyz(0.3851, 0.7169, 0.0971),
        b"bXYZ": icc_xyz(0.1431, 0.0606, 0.7141),
        b"desc": b"desc\0\0\0\0\0\0\0\7Linear".ljust(100, b"\0"),
        b"rTRC": identity_curve,
        b"gTRC": identity_curve,
        b"bTRC": identity_curve,
    }
    body_at = 132 + 12 * len(tags)
    table = struct.pack(">I", len(tags))
    body = b""
    for name, data in tags.items():
        table += struct.pack(">4sII", name, body_at + len(body), len(data))
        body += data
    version = 0x02100000
    header = struct.pack(">I4xI12s12x4s28x12s48x", body_at + len(body), version, b"mntrRGB XYZ ", b"acsp", d50[8:])
    return header + table + body


class TiffField(NamedTuple):
    type: int
    """1 for bytes, 2 for text, 3 for shorts and 4 for longs."""
    length: int
    value: int
    """The values, or their place if they take over four bytes."""


TIFF_DIRECTORY_BYTES = 248
"""Each directory is padded to this, so that what follows has a known place."""


def tiff_directory(tags: dict[int, int | TiffField]) -> bytes:
    directory = struct.pack("<H", len(tags))
    for tag, value in sorted(tags.items()):
        field = value if isinstance(value, TiffField) else TiffField(4, 1, value)
        directory += struct.pack("<HHII", tag, *field)
    return directory.ljust(TIFF_DIRECTORY_BYTES, b"\0")


# The files


def write_basics() -> None:
    calibration = {
        "format": "rtcolor-calibration",
        "version": 1,
        "name": "Identity",
        "encoding": "srgb",
        "black_level": 0,
        "lights": [{"kelvin": 6504, "white": [1, 1], "linear": np.eye(3).tolist()}],
    }
    Path("identity.json").write_text(json.dumps(calibration))
    image_of(row_of(PATCHES / 255)).save("patches.png")
    expect("patches.png", "the reference, left to right: " + " ".join(f"{r},{g},{b}" for r, g, b in PATCHES))


def write_wide_gamut_video() -> None:
    colours = np.vstack([linear_patches(BT2020)[:3], greys([0.18, 1, 3])])
    hlg = encode_hlg(colours * 0.265)  # white gives a 75% signal
    hevc = "-pix_fmt yuv420p10le -c:v libx265 -crf 8 -tag:v hvc1"
    tags = "-color_primaries bt2020 -color_trc arib-std-b67 -colorspace bt2020nc"
    ffmpeg_from_signal(row_of(hlg), f"-vf scale=out_color_matrix=bt2020 {hevc} {tags} phone-hdr.mov", frames=6)
    expect(
        "phone-hdr.mov",
        "HLG, tone-mapped (PQ likewise): patches 1-3 keep the reference's linear R:G:B within 6 degrees; 4-6 are grey "
        "within 3, with 18% grey at 85-140, BT.2408 reference white at 215 or more, and the highlight no darker",
    )

    coding = "-vf scale=out_color_matrix=bt709 -pix_fmt yuv420p -crf 8"
    ffmpeg_from_signal(p3_patches(), f"{coding} {P3_TAGS} phone-p3.mp4", frames=6)
    expect("phone-p3.mp4", f"Display P3: {SAME}")


def write_stills() -> None:
    call("heif-enc -q 95 patches.png -o still.heic")
    expect("still.heic", f"{SAME}; a phone's is also tiled, turned, and in Display P3")

    call("cjxl -d 0 patches.png still.jxl")
    expect("still.jxl", SAME)

    coding = "-vf scale=out_color_matrix=bt709 -pix_fmt yuv444p -crf 4"
    ffmpeg_from_signal(p3_patches(), f"{coding} {P3_TAGS} still-p3.avif")
    expect("still-p3.avif", f"Display P3 by its tags, with no profile: {SAME}")

    image_of(row_of(PATCHES / 255)).save("exif.jpg", quality=98, subsampling=0)
    tags = "-Make=Example -DateTimeOriginal='2021:03:04 05:06:07' -GPSLatitude=12.5 -GPSLatitudeRef=N -Orientation#=3"
    call(f"exiftool -overwrite_original {tags} exif.jpg")
    expect(
        "exif.jpg", "to .jpg: keeps make Example, 2021:03:04 05:06:07 and latitude 12.5 N; is shown turned 180, once"
    )

    image_of(row_of(linear_patches(ADOBE_RGB) ** (256 / 563))).save("exif-adobe-rgb.jpg", quality=98, subsampling=0)
    call("exiftool -overwrite_original -ColorSpace#=65535 -InteropIndex#=R03 exif-adobe-rgb.jpg")
    expect("exif-adobe-rgb.jpg", f"Adobe RGB by EXIF alone: {SAME}, and the output is no longer marked R03")

    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"gAMA", struct.pack(">I", 100_000))
    image_of(row_of(linear_patches())).save("png-gama.png", pnginfo=chunks)
    expect("png-gama.png", f"gAMA 1.0: {SAME}")

    shadows = row_of(greys(np.arange(64) / 255), width=4)
    ffmpeg_from_signal(decode_srgb(shadows), "deep-icc.tif")
    call("exiftool -overwrite_original -ICC_Profile<=- deep-icc.tif", linear_profile())
    expect("deep-icc.tif", "16 bits with a linear profile: 64 steps, at 0, 1, 2 ... 63, each within 1")


def write_camera_raw() -> None:
    """As in a NEF, the TIFF's first picture is a thumbnail, and the mosaic is in a sub-directory."""
    thumbnail = image_of(row_of(PATCHES / 255, width=8)).tobytes()
    light = row_of(linear_patches(), width=64)
    y, x = np.indices(light.shape[:2])
    rggb = light[y, x, y % 2 + x % 2]
    mosaic = np.rint(rggb * (2**14 - 1)).astype("<u2").tobytes()

    header = b"II*\0\x08\0\0\0"
    make = b"NIKON\0"
    model = b"Sample\0"
    names = (make + model).ljust(16, b"\0")
    second_directory_at = len(header) + TIFF_DIRECTORY_BYTES
    names_at = second_directory_at + TIFF_DIRECTORY_BYTES
    thumbnail_at = names_at + len(names)
    first_directory = tiff_directory(
        {
            Base.NewSubfileType: 1,  # a reduced picture
            Base.ImageWidth: 48,
            Base.ImageLength: 16,
            Base.BitsPerSample: 8,
            Base.Compression: 1,  # none
            Base.PhotometricInterpretation: 2,  # RGB
            Base.Make: TiffField(2, len(make), names_at),
            Base.Model: TiffField(2, len(model), names_at + len(make)),
            Base.StripOffsets: thumbnail_at,
            Base.SamplesPerPixel: 3,
            Base.RowsPerStrip: 16,
            Base.StripByteCounts: len(thumbnail),
            Base.SubIFDs: second_directory_at,
        }
    )
    second_directory = tiff_directory(
        {
            Base.NewSubfileType: 0,  # the full picture
            Base.ImageWidth: 384,
            Base.ImageLength: 128,
            Base.BitsPerSample: 14,
            Base.Compression: 1,
            Base.PhotometricInterpretation: 32803,  # a mosaic
            Base.StripOffsets: thumbnail_at + len(thumbnail),
            Base.SamplesPerPixel: 1,
            Base.RowsPerStrip: 128,
            Base.StripByteCounts: len(mosaic),
            Base.CFARepeatPatternDim: TiffField(3, 2, 0x0002_0002),
            33422: TiffField(1, 4, 0x02_01_01_00),  # TIFF/EP's CFAPattern: RGGB
        }
    )
    Path("camera-raw.nef").write_bytes(header + first_directory + second_directory + names + thumbnail + mosaic)
    expect("camera-raw.nef", "with no -c: the 384x128 mosaic is read, as a DNG's is, and not the 48x16 thumbnail")


def write_sequences() -> None:
    Path("sequence").mkdir(exist_ok=True)
    for number, colour in enumerate(PATCHES, 7):
        image_of(row_of([colour / 255])).save(f"sequence/shot_{number}.png")
    expect("sequence/", "or sequence/shot_%d.png, to out_%04d.png: 6 files, in the patches' order (shot_7 to shot_12)")

    ffmpeg(f"{FLASH} -frames:v 5 to-pictures.mp4")
    expect("to-pictures.mp4", "to out_%04d.png: 5 numbered files, and none with a % in its name")


def write_metadata() -> None:
    chapter = "[CHAPTER]\nTIMEBASE=1/1\nSTART={}\nEND={}\ntitle={}\n"
    chapters = Path("chapters.txt")
    chapters.write_text(";FFMETADATA1\n" + chapter.format(0, 2, "One") + chapter.format(2, 3, "Two"))
    tags = "-metadata creation_time=2021-03-04T05:06:07Z -metadata location=+12.5000-030.2500/ -timecode 01:02:03:04"
    subtitle = b"1\n00:00:01,000 --> 00:00:02,000\nHello\n"
    ffmpeg(f"{FLASH} -f srt -i - -i {chapters} -map_chapters 2 -c:s mov_text {tags} metadata.mp4", subtitle)
    chapters.unlink()
    expect(
        "metadata.mp4",
        "to .mp4: keeps 2021-03-04T05:06:07Z, location +12.5-30.25, timecode 01:02:03:04, chapters One at 0 s and Two "
        "at 2 s, and the subtitle Hello at 1 s; an action camera's data track (gpmd) would be copied too",
    )


def write_timing() -> None:
    ffmpeg(f"{FLASH} {BEEP} -af atrim=start=0.4 -c:v libx264 -c:a aac -output_ts_offset 600 start-offset.ts")
    expect("start-offset.ts", "to .mp4 or .mkv: starts at 0 s, not 601.4, and lasts 3 s; flash and beep at 2.00 s")

    ffmpeg(f"{FLASH} -r 30 -frames:v 60 -bf 0 bare.h264")
    expect("bare.h264", "to .mp4: 60 frames at the stream's own 30 fps, 2.0 s; with --fps 40, at 40 fps, 1.5 s")

    ffmpeg(f"{FLASH} {BEEP} -c:v libx264 -bf 3 -x264-params b-adapt=0 -c:a pcm_s16le b-frames.avi")
    expect(
        "b-frames.avi", "to .mp4: 75 frames, each 0.04 s after the last; the flash within a frame of the beep, at 2 s"
    )

    ffmpeg(f"{FLASH} {BEEP} -g 75 -sc_threshold 0 whole.mp4")
    ffmpeg("-ss 1.2 -i whole.mp4 -c copy trimmed.mp4")
    Path("whole.mp4").unlink()
    expect(
        "trimmed.mp4", "to .mkv: 45 frames from 0 s, 1.8 s long, with none of the cut sound; flash and beep at 0.80 s"
    )


def write_tracks() -> None:
    moving_post = "color=s=192x96:r=50:d=0.4,geq=lum='if(between(X,8*N,8*N+23),220,40)':cb=128:cr=128,interlace=tff:0"
    ffmpeg(f'-f lavfi -i "{moving_post}" -c:v mpeg2video -q:v 2 -flags +ilme+ildct -top 1 interlaced.mpg')
    expect("interlaced.mpg", "to .mp4: marked top field first, or else deinterlaced, with no 8-pixel comb on the post")

    alpha = row_of(np.arange(6)[:, None] * 51)
    rgba = np.dstack([row_of(PATCHES), alpha]).astype(np.uint8).tobytes()
    ffmpeg("-f rawvideo -pix_fmt rgba -s 192x64 -i - -c:v libvpx-vp9 -crf 4 -pix_fmt yuva420p alpha.webm", rgba * 5)
    expect("alpha.webm", "to .webm, .mov or .mkv: alpha 0 51 102 153 204 255, within 4; to .mp4, a warning of its loss")

    tones = "|".join(f"sin({2 * hertz}*PI*t)/4" for hertz in (300, 500, 700, 1100))
    ffmpeg(f'{FLASH} -f lavfi -i "aevalsrc={tones}:c=4.0:s=48000" -t 1 -c:a pcm_s16le four-channels.mov')
    expect("four-channels.mov", "to .mp4: still four channels, of 300, 500, 700 and 1100 Hz, not mixed down")


def write_sensitivities() -> None:
    peaks_nm = np.array([600, 535, 460])
    sensitivities = {}
    for nm in range(380, 781, 5):
        bells = np.exp(-(((nm - peaks_nm) / 45) ** 2)) * (0.6, 1, 0.8)
        sensitivities[nm] = bells.round(6).tolist()
    camera = {
        "header": {"schema_version": "1.0.0", "manufacturer": "Example", "model": "One"},
        "spectral_data": {"units": "relative", "index": {"main": ["R", "G", "B"]}, "data": {"main": sensitivities}},
    }
    Path("rawtoaces.json").write_text(json.dumps(camera))
    expect("rawtoaces.json", "rtcolor calibrate --sensitivities: as from a CSV, with a white of 1.91,1.22 at 6500 K")


TUNING_CCM = [[1.5, -0.3, -0.2], [-0.2, 1.4, -0.2], [0, -0.5, 1.5]]
TUNING_START = """\
%YAML 1.1
---
version: 1
algorithms:
  - Agc:
"""
RKISP1_ALGORITHMS = """\
  - Awb:
      colourGains:
        - ct: 2800
          gains: [ 1.2, 2.6 ]
        - ct: 6500
          gains: [ 2.0, 1.5 ]
  - BlackLevelCorrection:
      R: 4096
      Gr: 4096
      Gb: 4096
      B: 4096
"""
SIMPLE_ALGORITHMS = """\
  - Awb:
  - BlackLevel:
      blackLevel: 4096
"""
TUNING_END = """\
  - Ccm:
      ccms:
        - ct: 6500
          ccm: [ 1.5, -0.3, -0.2,
                 -0.2, 1.4, -0.2,
                 0.0, -0.5, 1.5 ]
...
"""


def write_tunings() -> None:
    Path("rkisp1.yaml").write_text(TUNING_START + RKISP1_ALGORITHMS + TUNING_END)
    Path("simple.yaml").write_text(TUNING_START + SIMPLE_ALGORITHMS + TUNING_END)
    gains = 2, 1, 1.5
    black_level = 4096 / 2**16
    sensor = linear_patches() @ np.linalg.inv(TUNING_CCM).T / gains
    ffmpeg_from_signal(row_of(black_level + sensor * (1 - black_level)), "sensor.png")
    expect("rkisp1.yaml", f"a libcamera tuning: rtcolor run sensor.png -c rkisp1.yaml --kelvin 6500 gives {SAME}")
    expect(
        "simple.yaml", "one with no curve: likewise with --white 2,1.5; one with no matrix either is refused as such"
    )


CHART_COLOURS = """
    735244 c29682 627a9d 576c43 8580b1 67bdaa
    d67e2c 505ba6 c15a63 5e3c6c 9dbc40 e0a32e
    383d96 469449 af363c e7c71f bb5695 0885a1
    f3f3f2 c8c8c8 a0a0a0 7a7a79 555555 343434
"""


def write_chart() -> None:
    pitch = 60
    gap = 10
    patches = decode_srgb(np.frombuffer(bytes.fromhex(CHART_COLOURS), np.uint8).reshape(4, 6, 3) / 255)
    y, x = np.mgrid[-pitch : 5 * pitch, -pitch : 7 * pitch]
    on_chart = (x >= 0) & (x < 6 * pitch) & (y >= 0) & (y < 4 * pitch)
    on_patch = on_chart & (x % pitch >= gap) & (y % pitch >= gap)
    reflectance = np.where(on_patch[..., None], patches[y // pitch % 4, x // pitch % 6], 0.015)
    in_shadow = abs(x - 0.3 * y - 160) < 14
    illumination = np.where(in_shadow, 0.3, 0.8)
    image_of(encode_srgb(reflectance * illumination[..., None])).save("chart-shadow.png")
    expect("chart-shadow.png", "calibrate: works, or suggests --corners (these work: 95,95,395,95,395,275,95,275)")


def main() -> None:
    parser = parser_for(__spec__, __doc__)
    parser.add_argument("folder", metavar="FOLDER", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    os.chdir(folder)
    write_basics()
    write_wide_gamut_video()
    write_stills()
    write_camera_raw()
    write_sequences()
    write_metadata()
    write_timing()
    write_tracks()
    write_sensitivities()
    write_tunings()
    write_chart()


if __name__ == "__main__":
    main()
