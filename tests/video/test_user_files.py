"""The kinds of file that users bring, from tools/make/user_files.py. FFmpeg and ExifTool judge the results."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import ExifTags, Image, ImageCms, ImageOps

from rtcolor import Stream
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color.transfer import decode, encode_srgb
from rtcolor.color.white import degrees_between
from tests import support
from tests.support import ffmpeg, ffprobe

PATCHES = np.array([(190, 70, 60), (70, 160, 80), (60, 80, 180), (220, 180, 60), (60, 60, 60), (160, 160, 160)])
P3_PROFILE = "/usr/share/color/argyll/ref/DisplayP3.icm"


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    for program in "ffmpeg", "heif-enc", "cjxl", "exiftool":
        support.need(program)
    folder = tmp_path_factory.mktemp("user-files")
    subprocess.run([sys.executable, "-m", "tools.make.user_files", folder], cwd=support.ROOT, check=True)
    return folder


@pytest.fixture
def copy(cli, files):
    """Runs with a correction that changes nothing. A source is looked for among the tool's files first."""

    def run(source, output, *options, **checks):
        source = files / source if (files / source).exists() else source
        return cli("run", source, "-c", files / "identity.json", "--white", "1,1", "-o", output, *options, **checks).err

    return run


def call(*command):
    return subprocess.run([str(word) for word in command], capture_output=True, check=True).stdout


def frames(path, layout="rgb24", decoder=()):
    """Returns all frames of a video, as FFmpeg shows them."""
    scale = "-vf", "scale=flags=accurate_rnd+full_chroma_int", "-fps_mode", "passthrough"
    data = ffmpeg(*decoder, "-i", f"file:{path}", *scale, "-pix_fmt", layout, "-c:v", "pam", "-f", "image2pipe", "-")
    header = re.match(rb"(?s)P7\nWIDTH (\d+)\nHEIGHT (\d+)\nDEPTH (\d+)\n.*?ENDHDR\n", data)
    width, height, channels = map(int, header.groups())
    files = np.frombuffer(data, np.uint8).reshape(-1, header.end() + width * height * channels)
    return files[:, header.end() :].reshape(-1, height, width, channels).astype(np.int16)


def shown(path):
    """Returns the RGB of a picture, turned as a viewer turns it; or of a video's first frame."""
    if Path(path).suffix == ".mp4":
        return frames(path)[0]
    return np.asarray(ImageOps.exif_transpose(Image.open(path)).convert("RGB")).astype(int)


def middles(picture, count=6):
    """Returns the middle pixel of each of the patches that stand side by side."""
    height, width = picture.shape[:2]
    return picture[height // 2, (np.arange(count) * 2 + 1) * width // (2 * count)]


def patches(path, count=6):
    return middles(shown(path), count)


def exiftool(*arguments):
    return call("exiftool", *arguments)


def tags(path):
    return json.loads(exiftool("-j", "-n", "-G", path))[0]


def times_in(probe):
    return np.sort([float(packet["pts_time"]) for packet in probe["packets"]])


def times(path):
    return times_in(ffprobe(path, "-select_streams", "v", "-show_packets"))


def flash_frame(path):
    return np.argmax(frames(path).mean(axis=(1, 2, 3)) > 220)


def beep_seconds(path):
    from_zero = "aresample=8000:async=1:min_hard_comp=0.001:first_pts=0"
    sound = np.frombuffer(ffmpeg("-copyts", "-i", path, "-af", from_zero, "-f", "s16le", "-"), np.int16)
    return np.argmax(np.abs(sound) > 4000) / 8000


def warnings_in(messages):
    return [line for line in messages.splitlines() if "warning" in line]


# Colour


@pytest.fixture(scope="session")
def hdr_files(files, tmp_path_factory):
    """The patches of the tool's HLG video, also in PQ with white at 203 nits."""
    folder = tmp_path_factory.mktemp("pq")
    light = np.vstack([decode(PATCHES[:3] / 255, "srgb"), np.outer((0.18, 1, 3), (1, 1, 1))])
    gbr_planes = np.float32(light.T[[1, 2, 0], None].repeat(64, axis=1).repeat(32, axis=2))
    raw = "-f", "rawvideo", "-pix_fmt", "gbrpf32le", "-s", "192x64", "-i", "-"
    to_pq = "-vf", "zscale=tin=linear:pin=bt709:t=smpte2084:p=bt2020:m=bt2020nc:r=tv:npl=203,format=yuv420p10le"
    ffmpeg(*raw, *to_pq, "-c:v", "ffv1", "pq.mkv", input=gbr_planes.tobytes(), cwd=folder)
    ffmpeg("-i", "pq.mkv", "-crf", 4, "-cpu-used", 8, "pq.avif", "-pix_fmt", "rgb48be", "pq.ppm", cwd=folder)
    call("cjxl", "-d", 0, "-x", "color_space=RGB_D65_202_Rel_PeQ", folder / "pq.ppm", folder / "pq.jxl")
    return {"HLG": files / "phone-hdr.mov"} | {f"PQ {kind}": folder / f"pq.{kind}" for kind in ("mkv", "avif", "jxl")}


@pytest.mark.parametrize(
    ("kind", "backend"),
    [
        ("HLG", "numba"),
        ("HLG", "glsl"),
        ("PQ mkv", "numba"),
        ("PQ mkv", "glsl"),
        ("PQ avif", "numba"),
        ("PQ avif", "glsl"),
        ("PQ jxl", "numba"),
    ],
)
def test_hdr_is_tone_mapped(copy, hdr_files, kind, backend):
    copy(hdr_files[kind], "out.mp4", "--backend", backend)
    got = patches("out.mp4")
    grey, white, highlight = got[3:]
    assert degrees_between(decode(got[:3] / 255, "srgb"), decode(PATCHES[:3] / 255, "srgb")).max() < 6
    assert np.ptp(got[3:], axis=1).max() <= 3
    assert 85 <= grey[1] <= 140
    assert 215 <= white[1] < highlight[1]


def test_hdr_is_balanced_before_it_is_tone_mapped(cli, files):
    cli("run", files / "phone-hdr.mov", "-c", files / "identity.json", "--white", "0.5,0.8", "-o", "out.png")
    for patch in patches("out.png")[3:]:  # the highlight too, which lies far above white
        assert degrees_between(decode(patch / 255, "srgb"), np.array([0.5, 1, 0.8])) < 1.5


@pytest.mark.parametrize(
    "name", ["phone-p3.mp4", "still.heic", "still.jxl", "still-p3.avif", "exif-adobe-rgb.jpg", "png-gama.png"]
)
def test_declared_colour_becomes_srgb(copy, name):
    output = "out.jpg" if name.endswith(".jpg") else "out.png"
    copy(name, output)
    assert np.abs(patches(output) - PATCHES).max() <= 4
    if name == "exif-adobe-rgb.jpg":
        assert tags(output)["EXIF:InteropIndex"] == "R98"


@pytest.fixture(scope="session")
def p3_pictures(files, tmp_path_factory):
    """The patches in Display P3, with a profile and EXIF: p3.png, p3.jpg, and deep.png of 16 bits."""
    folder = tmp_path_factory.mktemp("p3")
    p3 = ImageCms.profileToProfile(Image.open(files / "patches.png"), ImageCms.createProfile("sRGB"), P3_PROFILE)
    for name in "p3.png", "p3.jpg":
        p3.save(folder / name, quality=98, subsampling=0, icc_profile=Path(P3_PROFILE).read_bytes())
    ffmpeg("-i", folder / "p3.png", "-vf", "format=rgb48be", folder / "deep.png")
    exiftool("-overwrite_original", "-EXIF:Make=Example", f"-ICC_Profile<={P3_PROFILE}", *folder.iterdir())
    return folder


@pytest.mark.parametrize(
    "command",
    [
        "heif-enc -q 98 p3.png -o in.heic",
        "heif-enc -q 98 -b 10 deep.png -o in.heic",
        "cjxl -d 0 p3.png in.jxl",
        "cjxl -d 0.1 p3.png in.jxl",  # lossy, and so in XYB; coarser, its own noise passes the bound
        "cjxl -d 0 deep.png in.jxl",
        "cjxl p3.jpg in.jxl",
        "cp deep.png in.png",
    ],
)
def test_a_phones_picture_in_display_p3(copy, here, p3_pictures, command):
    shutil.copytree(p3_pictures, here, dirs_exist_ok=True)
    program, *arguments = command.split()
    call(program, *arguments)
    if program == "cjxl":  # which drops a PNG's EXIF
        exiftool("-m", "-overwrite_original", "-EXIF:Make=Example", "in.jxl")
    copy(arguments[-1], "out.png")
    assert np.abs(patches("out.png") - PATCHES).max() <= 4
    if program != "heif-enc":  # which drops it too
        assert Image.open("out.png").getexif()[ExifTags.Base.Make] == "Example"


def test_a_heic_is_turned_once(copy, files):
    call("heif-enc", "-q", 98, files / "exif.jpg", "-o", "in.heic")
    call(support.need("heif-convert"), "in.heic", "shown.png")
    copy("in.heic", "out.jpg")
    # heif-convert has turned the pixels, and leaves the tag that asks for the turn.
    by_libheif = np.asarray(Image.open("shown.png").convert("RGB"))
    assert np.abs(patches("out.jpg") - middles(by_libheif)).max() <= 4
    found = tags("out.jpg")
    assert found["EXIF:Make"] == "Example"
    assert found["EXIF:Orientation"] == 1


def test_a_deep_picture_with_a_profile_does_not_band(copy):
    copy("deep-icc.tif", "out.png")
    assert np.abs(patches("out.png", 64) - np.arange(64)[:, None]).max() <= 1


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ("-depth 16 -interlace plane", "in.tif"),
        ("-depth 16 -interlace plane -rotate 90 -orient left-bottom -compress lzw", "in.tif"),
        ("-depth 32 -define quantum:format=floating-point -interlace plane -compress zip", "in.tif"),
        ("-depth 16 -alpha set -channel A -evaluate set 50% -define tiff:alpha=associated", "in.tif"),
        ("-depth 16 -colorspace CMYK", "in.tif"),
        ("-depth 12", "in.tif"),
        ("-depth 10", "in.ppm"),
        ("-depth 12 -compress none", "in.ppm"),
        ("-depth 4 -compress none", "in.ppm"),
    ],
)
def test_deep_pictures_of_every_arrangement(copy, files, options, name):
    call(support.need("convert"), files / "patches.png", "-type", "TrueColor", *options.split(), name)
    copy(name, "out.png")
    assert np.abs(patches("out.png") - PATCHES).max() <= (17 if "-depth 4" in options else 1)


def test_a_raw_file_is_not_read_as_its_thumbnail(cli, files):
    assert "stand-in" in cli("run", files / "camera-raw.nef", "-o", "out.jpg").err
    assert shown("out.jpg").shape == (128, 384, 3)
    assert tags("out.jpg")["EXIF:Make"] == "NIKON"


@pytest.mark.parametrize("name", ["still.heic", "still.jxl", "still-p3.avif", "camera-raw.nef", "deep-icc.tif"])
@pytest.mark.parametrize("share", [0.05, 0.6])
def test_a_damaged_picture_is_refused_by_name(cli, files, name, share):
    data = (files / name).read_bytes()
    Path(name).write_bytes(data[: int(share * len(data))])
    lines = cli("run", name, "-o", "out.png", status=2).err.splitlines()
    assert lines[-1].startswith(f"rtcolor: {name}: ")  # LibRaw prints one of its own first


# Metadata


@pytest.fixture(scope="session")
def tagged_jpeg(files, tmp_path_factory):
    path = tmp_path_factory.mktemp("tagged") / "in.jpg"
    more_tags = "-Artist=Zoë", "-LensModel=Ø 5", "-XMP-dc:Title=Kept", "-XMP-tiff:Orientation#=3"
    exiftool(*more_tags, "-o", path, files / "exif.jpg")
    return path


@pytest.mark.parametrize("output", ["out.jpg", "out.png", "out.tif", "out.webp"])
def test_exif_and_xmp_are_kept_and_brought_up_to_date(copy, tagged_jpeg, output):
    assert "warning" not in copy(tagged_jpeg, output)
    wanted = {
        "EXIF:Make": "Example",
        "EXIF:DateTimeOriginal": "2021:03:04 05:06:07",
        "EXIF:GPSLatitude": 12.5,
        "EXIF:Artist": "Zoë",
        "EXIF:LensModel": "Ø 5",
        "XMP:Title": "Kept",
        "XMP:Orientation": 1,
    }
    found = tags(output)
    assert {key: found.get(key) for key in wanted} == wanted
    assert found.get("EXIF:Orientation", 1) == 1
    assert np.abs(patches(output) - PATCHES[::-1]).max() <= 4


def test_what_has_to_go_is_named_in_one_line(copy):
    (line,) = warnings_in(copy("exif.jpg", "out.bmp"))
    assert "EXIF" in line
    (line,) = warnings_in(copy("metadata.mp4", "out.avi"))
    assert all(word in line for word in ("subtitles", "chapters", "location", "creation time"))


def test_strip_metadata(copy):
    assert "warning" not in copy("exif.jpg", "out.jpg", "--strip-metadata")
    assert "warning" not in copy("metadata.mp4", "out.mp4", "--strip-metadata")
    assert not [key for key in tags("out.jpg") if key.startswith(("EXIF", "XMP"))]
    probe = ffprobe("out.mp4", "-show_format", "-show_chapters")
    assert (len(probe["streams"]), probe["chapters"]) == (1, [])
    assert not any(word in json.dumps(probe) for word in ("2021", "12.5", "01:02"))


@pytest.mark.parametrize("route", [["a.mp4"], ["a.mov"], ["a.mkv"], ["a.webm"], ["a.mkv", "b.mp4"]], ids=" ".join)
def test_a_videos_metadata_is_kept(copy, route):
    for source, output in zip(["metadata.mp4", *route], route, strict=False):
        assert "warning" not in copy(source, output)
    probe = ffprobe(output, "-show_format", "-show_chapters")
    found = {}
    for holder in probe["format"], *probe["streams"]:
        found |= {key.lower(): text for key, text in holder.get("tags", {}).items()}
    assert found["creation_time"].startswith("2021-03-04T05:06:07")
    assert (found["location"], found["timecode"]) == ("+12.5000-030.2500/", "01:02:03:04")
    chapters = [(chapter["tags"]["title"], float(chapter["start_time"])) for chapter in probe["chapters"]]
    assert chapters == [("One", 0), ("Two", 2)]
    subtitles = ffmpeg("-i", output, "-f", "srt", "-").decode()
    assert "00:00:01,000 --> 00:00:02,000" in subtitles
    assert "Hello" in subtitles


@pytest.mark.parametrize(("source", "output"), [("in.mp4", "out.mov"), ("in.mov", "out.mp4")])
def test_a_videos_xmp_is_kept(copy, files, source, output):
    ffmpeg("-i", files / "to-pictures.mp4", "-c", "copy", source)
    exiftool("-overwrite_original", "-XMP-dc:Title=Zoë", source)
    assert "warning" not in copy(source, output) + copy(source, "bare.mp4", "--strip-metadata")
    kept, stripped = json.loads(exiftool("-j", "-G", output, "bare.mp4"))
    assert kept["XMP:Title"] == "Zoë"
    assert "XMP:Title" not in stripped
    assert len(frames(output)) == 5
    assert "xmp" in copy(source, "out.avi").partition("warning")[2]


def test_a_lost_projection_is_named(copy, files):
    marks = "Spherical=true", "Stitched=true", "StitchingSoftware=Example", "ProjectionType=equirectangular"
    exiftool(*(f"-XMP-GSpherical:{mark}" for mark in marks), "-o", "in.mp4", files / "to-pictures.mp4")
    assert "360°" in copy("in.mp4", "out.mp4").partition("warning")[2]


def test_a_phones_keys_and_an_action_cameras_data_track(copy, files):
    keys = "-metadata", "com.apple.quicktime.make=Example", "-movflags", "use_metadata_tags"
    ffmpeg(
        "-i", files / "metadata.mp4", "-map", "0:v", "-map", "0:s", "-map_chapters", -1, "-c", "copy", *keys, "in.mp4"
    )
    data = Path("in.mp4").read_bytes()
    Path("in.mp4").write_bytes(data.replace(b"tx3g", b"gpmd").replace(b"sbtl", b"meta"))
    assert "warning" not in copy("in.mp4", "out.mp4")
    probe = ffprobe("out.mp4", "-show_format")
    assert probe["format"]["tags"]["com.apple.quicktime.make"] == "Example"
    (index,) = (stream["index"] for stream in probe["streams"] if stream["codec_tag_string"] == "gpmd")
    assert b"Hello" in ffmpeg("-i", "out.mp4", "-map", f"0:{index}", "-c", "copy", "-f", "data", "-")
    assert "a data track" in copy("in.mp4", "out.mkv")


# Time and tracks


@pytest.mark.parametrize(
    ("source", "output", "count", "when"),
    [
        *(("start-offset.ts", f"out.{kind}", 75, 2) for kind in ("mp4", "mkv", "webm")),
        ("b-frames.avi", "out.mp4", 75, 2),
        *(("trimmed.mp4", f"out.{kind}", 45, 0.8) for kind in ("mp4", "mkv", "webm")),
    ],
)
def test_time_starts_at_zero_and_runs_evenly_with_the_sound(copy, source, output, count, when):
    assert "warning" not in copy(source, output)
    probe = ffprobe(output, "-select_streams", "v", "-show_packets", "-show_format")
    seconds = times_in(probe)
    assert seconds == pytest.approx(np.arange(count) * 0.04, abs=0.008)
    tolerance = 0.041 if "avi" in source else 0.015
    assert seconds[flash_frame(output)] == pytest.approx(when, abs=tolerance)
    assert beep_seconds(output) == pytest.approx(when, abs=tolerance)
    assert float(probe["format"]["duration"]) == pytest.approx(count * 0.04, abs=0.1)


@pytest.mark.parametrize("output", ["out.mkv", "out.ts", "out.avi"])
def test_a_trimmed_clip_keeps_just_its_own_sound(copy, output):
    copy("trimmed.mp4", output)
    with av.open(output) as file:  # whose FFmpeg is newer than the system's, and skips a codec's delay
        seconds = sum(sound.samples / sound.sample_rate for sound in file.decode(audio=0))
    assert seconds == pytest.approx(1.8, abs=0.05)


@pytest.mark.parametrize(("options", "fps"), [((), 30), (("--fps", 40), 40)])
def test_a_bare_stream_runs_at_its_own_rate_or_the_given_one(copy, options, fps):
    assert "warning" not in copy("bare.h264", "out.mp4", *options)
    assert times("out.mp4") == pytest.approx(np.arange(60) / fps, abs=1e-3)


def test_interlaced_video_does_not_comb_and_keeps_every_field(copy):
    copy("interlaced.mpg", "out.mp4")
    luma = frames("out.mp4")[..., 1]
    assert times("out.mp4") == pytest.approx(np.arange(20) / 50, abs=1e-3)
    assert np.abs(luma[:, 8:-8:2] - luma[:, 9:-7:2]).mean() < 0.5
    assert np.argmax(luma[:, 48] > 128, axis=1) == pytest.approx(8 * np.arange(20), abs=1)


@pytest.mark.parametrize(
    ("name", "order", "codec"),
    [
        ("in.dv", "bff", "dvvideo"),
        ("in.avi", "bff", "dvvideo"),
        ("in.avi", "tff", "mpeg4 -flags +ildct+ilme -q:v 2"),
        ("in.mkv", "tff", "mjpeg -q:v 2 -field_order tt"),
        ("in.mov", "bff", "mjpeg -q:v 2 -field_order bb"),
    ],
)
def test_so_does_a_camcorders_whether_its_frames_or_its_header_say_so(copy, name, order, codec):
    width, height = (720, 576) if codec == "dvvideo" else (240, 64)  # DV has no smaller size
    bar = f"color=black:{width}x{height}:r=50:d=0.2[a];color=white:40x{height}:r=50[b];[a][b]overlay=x=800*t:shortest=1"
    ffmpeg("-filter_complex", f"{bar},interlace=scan={order}:lowpass=off", "-c:v", *codec.split(), name)
    assert "warning" not in copy(name, "out.mp4")
    assert times("out.mp4") == pytest.approx(np.arange(10) / 50, abs=1e-3)
    assert np.argmax(frames("out.mp4")[:, height // 2, :, 1] > 128, axis=1) == pytest.approx(16 * np.arange(10), abs=2)


@pytest.mark.parametrize("output", ["out.webm", "out.mov", "out.mkv"])
def test_webm_keeps_its_alpha(copy, output):
    copy("alpha.webm", output)
    decoder = ("-c:v", "libvpx-vp9") if output.endswith("webm") else ()
    alpha = middles(frames(output, "rgba", decoder)[0])[:, 3]
    assert np.abs(alpha - np.arange(6) * 51).max() <= 4
    assert "alpha" in copy("alpha.webm", "out.mp4").partition("warning")[2]


@pytest.mark.parametrize(("layout", "count"), [("4.0", 4), ("quad", 4), ("3.0", 3), ("5.0", 5), ("7.1", 8)])
def test_channels_are_not_mixed(copy, files, layout, count):
    tones = (300, 500, 700, 100, 1100, 1300, 1500, 1700)[:count]
    sound = "aevalsrc=" + "|".join(f"sin({2 * hertz}*PI*t)/4" for hertz in tones) + f":c={layout}:s=48000:d=0.7"
    ffmpeg("-i", files / "to-pictures.mp4", "-f", "lavfi", "-i", sound, "-c:v", "copy", "-c:a", "pcm_s16le", "in.mov")
    copy("in.mov", "out.mp4", "-o", "out.webm", "-o", "out.avi")
    for output in "out.mp4", "out.webm", "out.avi":
        assert_each_channel_has_its_own_tone(output, tones)


def assert_each_channel_has_its_own_tone(path, tones):
    channels = np.frombuffer(ffmpeg("-i", path, "-f", "s16le", "-"), np.int16).reshape(-1, len(tones))
    spectra = np.abs(np.fft.rfft(channels[4800:28_800], axis=0))[np.array(tones) // 2]
    assert (spectra * (1 - np.eye(len(tones)))).max() < 0.1 * np.diag(spectra).min(), path


# Several pictures


@pytest.mark.parametrize("source", ["sequence", "sequence/shot_%d.png", "each"])
def test_pictures_come_in_natural_order(cli, files, source):
    sources = sorted((files / "sequence").iterdir()) if source == "each" else [files / source]
    cli("run", *sources, "-c", files / "identity.json", "--white", "1,1", "-o", "out_%04d.png", "-o", "out.mp4")
    assert np.abs([patches(f"out_{number:04}.png", 1)[0] for number in range(1, 7)] - PATCHES).max() <= 1
    assert np.abs(frames("out.mp4")[:, 9, 9] - PATCHES).max() <= 4


def test_a_video_to_numbered_pictures(copy, here):
    copy("to-pictures.mp4", "out_%04d.png")
    assert sorted(path.name for path in here.iterdir()) == [f"out_{number:04}.png" for number in range(1, 6)]


def test_a_folder_of_every_kind_is_balanced_picture_by_picture(cli, files):
    Path("in").mkdir()
    for name in "still.heic", "still.jxl", "camera-raw.nef", "exif.jpg":
        shutil.copy(files / name, "in")
    photo = decode(np.asarray(Image.open(files / "chart-shadow.png")) / 255, "srgb")
    for name, cast in ("a1.png", (1, 0.7, 0.35)), ("a2.png", (0.6, 0.75, 1)):
        Image.fromarray(np.rint(255 * encode_srgb(photo * cast)).astype("u1")).save(f"in/{name}")
    Path("in/broken.jpg").write_text("words")
    Path("in/notes.txt").write_text("words")
    assert "broken.jpg" in cli("run", "in", "-o", "out/", status=2).err
    sources = {
        "a1.png": "a1.png",
        "a2.png": "a2.png",
        "exif.jpg": "exif.jpg",
        "camera-raw.jpg": "camera-raw.nef",
        "still.jpg": "still.heic",
        "still_jxl.jpg": "still.jxl",
    }
    assert {path.name for path in Path("out").iterdir()} == set(sources)
    for name, source in sources.items():
        cli("run", Path("in", source), "-o", name)
        assert Path(name).read_bytes() == Path("out", name).read_bytes()
    assert len(list(Stream("in"))) == 6


def test_a_folder_keeps_alpha_and_names_its_videos(copy, files):
    Path("in").mkdir()
    Image.fromarray(np.full((8, 8, 4), 99, np.uint8)).save("clear.png")
    call("cjxl", "-d", 0, "clear.png", "in/clear.jxl")
    shutil.copy(files / "to-pictures.mp4", "in/IMG_2.MOV")
    assert "IMG_2.MOV" in copy("in", "out/")
    assert np.abs(np.asarray(Image.open("out/clear.png").convert("RGBA")).astype(int) - 99).max() <= 1


def test_an_empty_name_is_not_this_folder(cli, files):
    shutil.copy(files / "patches.png", "a.png")
    for sources in [""], ["a.png", ""]:
        assert "empty" in cli("run", *sources, "-o", "out.mp4", status=2).err


@pytest.mark.parametrize(
    ("output", "cause"), [("in", "also an input"), ("in/shot_%d.png", "also an input"), ("one.png", "several pictures")]
)
def test_pictures_are_not_overwritten(cli, files, output, cause):
    Path("in").mkdir()
    for number in 1, 2:
        shutil.copy(files / "patches.png", f"in/shot_{number}.png")
    assert cause in cli("run", "in", "-o", output, status=2).err
    assert {path.read_bytes() for path in Path("in").iterdir()} == {(files / "patches.png").read_bytes()}


# Calibrations


def test_rawtoaces_sensitivities(cli, files):
    cli("calibrate", "--sensitivities", files / "rawtoaces.json", "-o", "out.json")
    assert CalibrationModel.load("out.json").curve.white_at(6500) == pytest.approx((1.91, 1.22), abs=0.01)
    Path("bad.json").write_text((files / "rawtoaces.json").read_text().replace('"R", ', ""))
    assert "every name in `index`" in cli("calibrate", "--sensitivities", "bad.json", "-o", "b.json", status=2).err


@pytest.mark.parametrize(("tuning", "light"), [("rkisp1.yaml", "--kelvin=6500"), ("simple.yaml", "--white=2,1.5")])
def test_libcamera_tunings(cli, files, tuning, light):
    cli("run", files / "sensor.png", "-c", files / tuning, light, "-o", "out.png")
    assert np.abs(patches("out.png") - PATCHES).max() <= 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("algorithms:\n  - Agc:\n  - Awb:\n", "no colour matrix"),
        ("algorithms:\n  - Ccm:\n      ccms: [{ct: 5000, ccm: [1, 0]}]\n", "length >= 9"),
        ("algorithms:\n  - Ccm: [\n", "line 3"),
        ("algorithms: " + "[" * 5000, "nested deeper"),
        ("a: &a [1]\nalgorithms: [*a, *a]\n", "alias"),
        ("algorithms: !!python/object/apply:os.getpid []\n", "no colour matrix"),
    ],
    ids=lambda value: value[:14],
)
def test_a_wrong_yaml_names_its_cause(cli, text, cause):
    Path("in.yaml").write_text(text)
    assert cause in cli("show", "in.yaml", status=2).err


def test_a_shadow_across_a_chart_names_the_way_out(cli, files):
    assert "--corners" in cli("calibrate", files / "chart-shadow.png", "-o", "out.json", status=2).err
    cli("calibrate", files / "chart-shadow.png", "--corners", "95,95,395,95,395,275,95,275", "-o", "out.json")
