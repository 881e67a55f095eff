"""Carries a source's audio into the output: untouched where the container can hold it, else encoded anew."""

import threading
from contextlib import suppress
from fractions import Fraction
from typing import Any

import av

from rtcolor.video.frame import Packet
from rtcolor.video.sinks.tracks import tags_of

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
_LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
_OPUS_PRE_ROLL = Fraction(1, 50)  # seconds, which its header tells players to skip
_decoding = threading.Lock()  # every output shares the source's one decoder


class AudioTrack:
    def __init__(
        self, container: Any, source: Any, suffix: str, start: Fraction, lost: list[str], *, strip: bool
    ) -> None:
        codec, self._container, self._start = source.codec_context, container, start
        self._copied = codec.codec.canonical_name.startswith(_CODECS[suffix])
        is_opus = codec.codec.canonical_name == "opus"
        self._last_dts: int | None = None
        self._offset = 0
        self._silent_from = start if suffix == ".avi" else None  # AVI has no timestamps, so a late start is filled
        # These have no edit list to hide what comes before the start, and would delay the video instead.
        self._earliest = -_OPUS_PRE_ROLL * is_opus if suffix in (".mkv", ".webm", ".ts") else None
        if self._copied:
            self._stream = container.add_stream_from_template(source)
            # FFmpeg 9 counts all that an edit list hides as the codec's delay, which players would skip a second time.
            if self._earliest is not None and hasattr(self._stream.codec_context, "initial_padding"):
                pre_skip = int.from_bytes((codec.extradata or b"")[10:12], "little")
                self._stream.codec_context.initial_padding = pre_skip * is_opus
        else:
            rate = codec.sample_rate if codec.sample_rate in _USUAL_RATES and suffix != ".webm" else 48_000
            layout = _LAYOUTS.get(codec.channels, "7.1")
            self._layout = "4.0" if layout == "quad" and suffix != ".webm" and codec.layout.name != "quad" else layout
            # Left to choose a mapping itself, FFmpeg's libopus puts five channels out of order.
            options = {"mapping_family": "1"} if suffix == ".webm" and codec.channels > 2 else {}
            self._stream = container.add_stream(_FALLBACKS.get(suffix, "aac"), rate, options, layout=self._layout)
            lost += [f"{codec.channels} channels of sound, which are mixed down to 8"] * (codec.channels > 8)
        tags = tags_of(source)
        self._stream.metadata.update({key: text for key, text in tags.items() if not strip or key == "language"})

    def write(self, audio: Packet) -> None:
        packet = audio.packet
        if not self._copied:
            with _decoding, suppress(av.InvalidDataError):  # the last packet of a file that is cut off
                if audio.samples is None:
                    audio.samples = packet.decode()
                for samples in audio.samples:
                    self._fill_silence(samples, audio.time)
                    self._mux(self._stream.encode(self._relabelled(samples)))
        elif packet.dts is not None and (self._earliest is None or audio.time - self._start >= self._earliest):
            copy = av.Packet(bytes(packet))  # muxing changes a packet, and another output may want it too
            copy.dts = packet.dts - round(self._start / packet.time_base)
            copy.duration, copy.time_base = packet.duration, packet.time_base
            copy.is_keyframe, copy.stream = packet.is_keyframe, self._stream
            self._mux([copy])

    def _layout_for(self, samples: Any) -> Any:
        return self._layout if samples.layout.nb_channels <= len(_LAYOUTS) else samples.layout

    def _relabelled(self, samples: Any) -> Any:
        """In the output's layout and time. Left to the resampler, channels of other names would be mixed."""
        frame = av.AudioFrame(samples.format.name, self._layout_for(samples), samples.samples)
        for plane, given in zip(frame.planes, samples.planes, strict=False):
            size = min(plane.buffer_size, given.buffer_size)
            memoryview(plane)[:size] = memoryview(given)[:size]
        frame.sample_rate, frame.time_base = samples.sample_rate, samples.time_base
        frame.pts = None if samples.pts is None else samples.pts - round(self._start / samples.time_base)
        return frame

    def _fill_silence(self, first: Any, until: Fraction) -> None:
        since, self._silent_from = self._silent_from, None
        count = 0 if since is None else round((until - since) * first.sample_rate)
        if 0 < count < 600 * first.sample_rate:
            silence = av.AudioFrame(first.format.name, self._layout_for(first), count)
            silence.sample_rate, silence.time_base = first.sample_rate, Fraction(1, first.sample_rate)
            silence.pts = round((until - self._start) * first.sample_rate) - count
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
