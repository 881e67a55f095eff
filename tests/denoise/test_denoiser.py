"""Noise reduction, on made frames."""

import cv2
import numpy as np
import pytest

from rtcolor import Corrector, Stream
from rtcolor.backends.cpu.recoding import recoded
from rtcolor.color.pixel_format import PixelFormat, mosaic_of
from tests import support
from tests.tone.pictures import codes, neutral, played, room, still

CLEAN = codes(room() * 0.6 + 0.05)


def noisy(picture, count, deviation=4):
    random = np.random.default_rng(0)
    frames = picture + random.normal(0, deviation, (count, *np.shape(picture)[-3:]))
    return list(np.clip(np.rint(frames), 0, 255).astype(np.uint8))


def rms(errors):
    return np.sqrt(np.square(errors, dtype=float).mean())


def in_layout(rgb, layout, dtype="uint8", bits=None, packed=False):
    format = PixelFormat(layout, bits, packed=packed)
    if layout in ("yuyv", "nv12", "i420"):
        return recoded(rgb[..., ::-1], format)
    full_scale = {"uint8": 255, "uint16": 2 ** (bits or 16) - 1, "float32": 1}[dtype]
    samples = (rgb * (full_scale / 255)).astype(dtype)
    if layout in ("rgb", "bgr"):
        return samples if layout == "rgb" else samples[..., ::-1]
    return format.pack(mosaic_of(samples, layout)) if packed else mosaic_of(samples, layout)


@pytest.mark.parametrize(
    ("layout", "dtype", "options"),
    [
        ("rgb", "uint8", {}),
        ("bgr", "uint16", {"bits": 12}),
        ("rgb", "float32", {}),
        ("yuyv", "uint8", {}),
        ("nv12", "uint8", {}),
        ("i420", "uint8", {}),
        ("grbg", "uint8", {}),
        ("rggb", "uint16", {"bits": 10, "packed": True}),
    ],
)
def test_every_layout_loses_its_noise_and_keeps_its_colours(layout, dtype, options):
    frames = [in_layout(frame, layout, dtype, **options) for frame in [CLEAN, *noisy(CLEAN, 15)]]
    truth, before = played(frames[:2], layout=layout, **options)
    after = played(frames[1:], layout=layout, denoise="auto", **options)[-1]
    assert rms(after - truth) < 0.5 * rms(before - truth)
    assert np.abs((after - truth).mean(axis=(0, 1))).max() < 0.3


def test_a_decoders_planes_of_odd_size_and_the_original(here):
    data = b"".join(np.ascontiguousarray(frame[:99, :131]) for frame in noisy(CLEAN, 10))
    support.ffmpeg(
        "-f",
        "rawvideo",
        "-pix_fmt",
        "rgb24",
        "-s",
        "131x99",
        "-i",
        "-",
        "-q:v",
        1,
        "-c:v",
        "mjpeg",
        "-pix_fmt",
        "yuvj420p",
        "in.avi",
        input=data,
    )
    *_, plain = Stream("in.avi", strength=0)
    *_, denoised = Stream("in.avi", strength=0, denoise=1)
    truth = CLEAN[:99, :131, ::-1].astype(int)
    assert rms(denoised.pixels - truth) < 0.75 * rms(plain.pixels - truth)
    assert np.array_equal(denoised.original, plain.original)


def test_chroma_is_filtered_hardest():
    errors = cv2.cvtColor(np.float32(played(noisy(CLEAN, 25), denoise=1)[-1] - CLEAN), cv2.COLOR_RGB2YCrCb)
    before = cv2.cvtColor(noisy(CLEAN, 1)[0] - np.float32(CLEAN), cv2.COLOR_RGB2YCrCb)
    luma, cr, cb = errors.std(axis=(0, 1)) / before.std(axis=(0, 1))
    assert max(cr, cb) < luma < 0.35


def test_more_is_more():
    errors = [rms(played(noisy(CLEAN, 12), denoise=amount)[-1] - CLEAN) for amount in (0, 0.1, 0.4, 1)]
    assert errors == sorted(set(errors), reverse=True)


def test_auto_leaves_clean_video_and_texture_exactly_alone():
    panned = [np.roll(CLEAN, 3 * number, axis=1) for number in range(14)]
    assert np.array_equal(played(panned, denoise="auto"), panned)
    gravel = np.uint8(CLEAN * np.random.default_rng(0).uniform(0.6, 1, (216, 384, 1)))
    assert np.array_equal(played([gravel] * 3, denoise="auto"), [gravel] * 3)


def test_auto_counts_the_noise_after_the_gain():
    frames = noisy(CLEAN // 3, 8, deviation=0.7)
    assert np.array_equal(played(frames, denoise="auto"), frames)
    truth = still(CLEAN // 3, exposure=3)
    assert rms(played(frames, denoise="auto", exposure=3)[-1] - truth) < 0.6 * rms(
        still(frames[-1], exposure=3) - truth
    )


def test_a_still_picture_gets_the_spatial_part():
    [frame] = noisy(CLEAN, 1)
    assert rms(still(frame, denoise="auto") - CLEAN) < 0.8 * rms(frame - CLEAN.astype(int))


@pytest.mark.parametrize("step", [(8, 8, 8), (60, 60, 60), (40, -20, 0)], ids=["faint", "plain", "colour alone"])
def test_what_moves_comes_at_once_and_leaves_no_ghost(step):
    clean = np.array([CLEAN] * 14, int)
    clean[12, 64:128, 96:192] += step
    errors = played(noisy(clean, 14), denoise=1) - clean
    assert np.abs(errors[12:, 64:128, 96:192].mean(axis=(1, 2))).max() < 1


def test_it_starts_afresh_at_a_cut_a_new_size_and_a_reset():
    [other] = noisy(codes(room(1) * 0.6 + 0.05), 1)
    for frame in other, other[:100, :200], other[:8, :8]:
        corrector = neutral(denoise="auto")
        for earlier in noisy(CLEAN, 8):
            corrector.process(earlier, time=0)
        assert np.array_equal(corrector.process(frame, time=0), still(frame, denoise="auto"))
    corrector.process(other, time=0)
    corrector.reset()
    assert np.array_equal(corrector.process(other, time=0), still(other, denoise="auto"))


def test_raised_shadows_neither_band_nor_stick():
    ramp = np.broadcast_to(np.linspace(10, 14, 384)[:, None], CLEAN.shape)
    frames = noisy([ramp] * 30 + [ramp + 0.4] * 30, 60, deviation=1)
    results = played(frames, denoise=1, exposure=4)
    # The five codes of the ramp come out about 3 apart, and all those between them are used too.
    assert len(np.unique(np.median(results[-1, ..., 1], axis=0).round())) > 10
    assert results[-1].mean() - results[29].mean() == pytest.approx(1.1, abs=0.3)


def test_threads_and_backends_agree():
    frames = noisy(codes(room(size=(650, 420))), 3)
    wanted = played(frames, denoise=1, exposure=2, threads=1)
    assert np.array_equal(played(frames, denoise=1, exposure=2, threads=3), wanted)
    for backend in "reference", "glsl":
        assert np.abs(played(frames, denoise=1, exposure=2, backend=backend) - wanted).max() <= 1


def test_wild_floats_do_no_harm():
    frame = np.float32(CLEAN / 255)
    frame[::7, ::5] = np.nan, np.inf, -np.inf
    corrector = Corrector(layout="rgb", denoise=0.01, auto_tone=True)
    assert np.array_equal(corrector.process(frame, time=0)[1:7], corrector.process(frame, time=0.1)[1:7])
