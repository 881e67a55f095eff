"""Carries a source's audio into the output: untouched where the container can hold it, else encoded anew."""

import threading
from contextlib import suppress
from fractions import Fraction
from typing import Any

import av

from rtcolor.video.frame import Audio

_MP4_CODECS = ("aac", "mp3", "ac3", "eac3", "alac", "opus", "flac")
_CODECS = {
    ".mp4": _MP4_CODECS,
    ".m4v": _MP4_CODECS,
    ".mov": ("aac", "mp3", "ac3", "eac3", "alac", "pcm_"),
    ".mkv": (*_MP4_CODECS, "vorbis", "mp2", "dts", "truehd", "pcm_s16le", "pcm_s24le", "pcm_f32le"),
    ".webm": ("opus", "vorbis"),
    ".avi": (),
    ".ts": ("aac", "mp3", "mp2", "ac3", "eac3", "opus"),
}
"""What players expect in each container; FFmpeg itself would write more."""
_FALLBACKS = {".webm": "libopus", ".avi": "pcm_s16le"}
_USUAL_RATES = (8000, 16_000, 22_050, 32_000, 44_100, 48_000, 96_000)
_decoding = threading.Lock()  # every output shares the source's one decoder


class AudioTrack:
    def __init__(self, container: Any, source: Any, suffix: str, start: Fraction) -> None:
        self._container = container
        self._copied = source.codec_context.codec.canonical_name.startswith(_CODECS[suffix])
        self._last_dts: int | None = None
        self._offset = 0
        self._silent_from = start if suffix == ".avi" else None  # AVI has no timestamps, so a late start is filled
        if self._copied:
            self._stream = container.add_stream_from_template(source)
        else:
            codec = source.codec_context
            rate = codec.sample_rate if codec.sample_rate in _USUAL_RATES and suffix != ".webm" else 48_000
            layout = {1: "mono", 6: "5.1", 8: "7.1"}.get(codec.channels, "stereo")
            self._stream = container.add_stream(_FALLBACKS.get(suffix, "aac"), rate, layout=layout)
        if source.language:
            self._stream.metadata["language"] = source.language

    def write(self, audio: Audio) -> None:
        packet = audio.packet
        if not self._copied:
            with _decoding, suppress(av.InvalidDataError):  # the last packet of a file that is cut off
                if audio.samples is None:
                    audio.samples = packet.decode()
                for samples in audio.samples:
                    self._fill_silence(samples, audio.time)
                    self._mux(self._stream.encode(samples))
        elif packet.dts is not None:
            copy = av.Packet(bytes(packet))  # muxing changes a packet, and another output may want it too
            copy.dts, copy.duration, copy.time_base = packet.dts, packet.duration, packet.time_base
            copy.is_keyframe, copy.stream = packet.is_keyframe, self._stream
            self._mux([copy])

    def _fill_silence(self, first: Any, until: Fraction) -> None:
        since, self._silent_from = self._silent_from, None
        count = 0 if since is None else round((until - since) * first.sample_rate)
        if 0 < count < 600 * first.sample_rate:
            silence = av.AudioFrame(first.format.name, first.layout.name, count)
            silence.sample_rate, silence.time_base = first.sample_rate, Fraction(1, first.sample_rate)
            silence.pts = round(until * first.sample_rate) - count
            for plane in silence.planes:
                plane.update(bytes([128 * first.format.name.startswith("u8")]) * plane.buffer_size)
            self._mux(self._stream.encode(silence))

    def flush(self) -> None:
        if not self._copied:
            self._mux(self._stream.encode(None))

    def _mux(self, packets: list[Any]) -> None:
        for packet in packets:
            packet.dts = packet.dts or 0
            if self._last_dts is not None and packet.dts + self._offset <= self._last_dts:  # its clock starts again
                self._offset = self._last_dts + (packet.duration or 1) - packet.dts
            packet.pts = packet.dts = self._last_dts = packet.dts + self._offset
            self._container.mux(packet)
