"""Carries a source's audio into the output: untouched where the container can hold it, else encoded anew."""

import threading
from contextlib import suppress
from fractions import Fraction
from typing import Any

import av
from av.container import OutputContainer

from rtcolor.video.frame import Packet
from rtcolor.video.sinks.tags import tags_of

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
"""The codecs that players expect in each container. FFmpeg itself would write more."""
_ENCODERS = {".webm": "libopus", ".avi": "pcm_s16le"}
"""The encoder, by the container's suffix, for sound that cannot be copied. Other containers get AAC."""
_WITHOUT_EDIT_LIST = (".mkv", ".webm", ".ts")
"""These containers cannot hide sound that comes before the start, and would delay the video instead."""
_USUAL_RATES = (8000, 16_000, 22_050, 32_000, 44_100, 48_000, 96_000)
"""These sample rates are kept when sound is encoded anew."""
_DEFAULT_RATE = 48_000
"""The sample rate, in hertz, for sound whose own is not in `_USUAL_RATES`, and for all Opus."""
_LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
"""The output's channel layout for each number of channels."""
_MOST_CHANNELS = max(_LAYOUTS)
_OPUS_PRE_ROLL_SECONDS = Fraction(1, 50)
"""The audio that Opus needs from before the start, which its header tells players to skip."""
_LONGEST_SILENCE_SECONDS = 600
"""Limit: sound that starts later than this is not led in with silence."""
_decoder_lock = threading.Lock()  # every output shares the source's one decoder


def carry_audio(
    container: OutputContainer, source: av.AudioStream, suffix: str, start: Fraction, lost: list[str], *, strip: bool
) -> "CopiedAudio | EncodedAudio":
    """Adds a track for the sound of `source`, timed from `start`. What it cannot hold is named in `lost`."""
    codec = source.codec_context
    track: CopiedAudio | EncodedAudio
    if codec.codec.canonical_name.startswith(_CODECS[suffix]):
        track = CopiedAudio(container, source, suffix, start)
    else:
        track = EncodedAudio(container, source, suffix, start)
        if codec.channels > _MOST_CHANNELS:
            lost.append(f"{codec.channels} channels of sound, which are mixed down to {_MOST_CHANNELS}")
    for key, text in tags_of(source).items():
        if not strip or key == "language":
            track.stream.metadata[key] = text
    return track


class _SteadyMuxer:
    """Writes one track's packets with times that only rise, even where the source's clock starts again."""

    def __init__(self, container: OutputContainer) -> None:
        self._container = container
        self._last_dts: int | None = None
        self._offset = 0

    def mux(self, packets: list[Any]) -> None:
        for packet in packets:
            dts = packet.dts or 0
            if self._last_dts is not None and dts + self._offset <= self._last_dts:
                self._offset = self._last_dts + (packet.duration or 1) - dts
            self._last_dts = dts + self._offset
            packet.pts = self._last_dts
            packet.dts = self._last_dts
            self._container.mux(packet)


class CopiedAudio:
    """Sound whose packets go into the output as they are."""

    def __init__(self, container: OutputContainer, source: av.AudioStream, suffix: str, start: Fraction) -> None:
        self.stream = container.add_stream_from_template(source)
        self._muxer = _SteadyMuxer(container)
        self._start = start
        self._earliest: Fraction | None = None
        """Packets from before this time are left out."""
        if suffix in _WITHOUT_EDIT_LIST:
            is_opus = source.codec_context.codec.canonical_name == "opus"
            self._earliest = start - _OPUS_PRE_ROLL_SECONDS if is_opus else start
            # FFmpeg 9 counts all that an edit list hides as the codec's delay, which players would skip a second time.
            if hasattr(self.stream.codec_context, "initial_padding"):  # only newer versions of PyAV have it
                self.stream.codec_context.initial_padding = _opus_pre_skip(source) if is_opus else 0

    def write(self, audio: Packet) -> None:
        packet = audio.packet
        if packet.dts is None:
            return
        if self._earliest is not None and audio.time < self._earliest:
            return
        copy = av.Packet(bytes(packet))  # muxing changes a packet, and another output may want it too
        copy.dts = packet.dts - round(self._start / packet.time_base)
        copy.duration = packet.duration
        copy.time_base = packet.time_base
        copy.is_keyframe = packet.is_keyframe
        copy.stream = self.stream
        self._muxer.mux([copy])

    def flush(self) -> None:
        """Does nothing, as nothing is held back."""


def _opus_pre_skip(source: av.AudioStream) -> int:
    """Reads from the Opus header how many samples a player must skip."""
    header = source.codec_context.extradata or b""
    return int.from_bytes(header[10:12], "little")


class EncodedAudio:
    """Sound that is decoded, and encoded again with a codec that suits the container."""

    def __init__(self, container: OutputContainer, source: av.AudioStream, suffix: str, start: Fraction) -> None:
        codec = source.codec_context
        to_opus = suffix == ".webm"
        rate = codec.sample_rate if codec.sample_rate in _USUAL_RATES and not to_opus else _DEFAULT_RATE
        self._layout = _LAYOUTS.get(codec.channels, _LAYOUTS[_MOST_CHANNELS])
        if self._layout == "quad" and codec.layout.name != "quad" and not to_opus:
            self._layout = "4.0"
        # Left to choose a mapping itself, FFmpeg's libopus puts five channels out of order.
        options = {"mapping_family": "1"} if to_opus and codec.channels > 2 else {}
        stream = container.add_stream(_ENCODERS.get(suffix, "aac"), rate, options, layout=self._layout)
        assert isinstance(stream, av.AudioStream)
        self.stream = stream
        self._muxer = _SteadyMuxer(container)
        self._start = start
        self._needs_lead_in = suffix == ".avi"  # AVI has no timestamps, so a late start is filled with silence

    def write(self, audio: Packet) -> None:
        with _decoder_lock, suppress(av.InvalidDataError):  # the last packet of a file that is cut off
            if audio.samples is None:
                audio.samples = audio.packet.decode()
            for samples in audio.samples:
                if self._needs_lead_in:
                    self._needs_lead_in = False
                    self._lead_in(samples, audio.time - self._start)
                self._encode(self._relabelled(samples))

    def flush(self) -> None:
        self._encode(None)

    def _encode(self, samples: av.AudioFrame | None) -> None:
        self._muxer.mux(self.stream.encode(samples))

    def _blank_like(self, samples: av.AudioFrame, count: int) -> av.AudioFrame:
        """Makes room for `count` such samples: in the output's layout, unless they have to be mixed down."""
        layout = self._layout if samples.layout.nb_channels <= _MOST_CHANNELS else samples.layout
        blank = av.AudioFrame(samples.format.name, layout, count)
        blank.sample_rate = samples.sample_rate
        return blank

    def _relabelled(self, samples: av.AudioFrame) -> av.AudioFrame:
        """Copies samples into the output's layout and time. The resampler would mix channels of other names."""
        copy = self._blank_like(samples, samples.samples)
        for plane, given in zip(copy.planes, samples.planes, strict=False):
            size = min(plane.buffer_size, given.buffer_size)
            memoryview(plane)[:size] = memoryview(given)[:size]
        copy.time_base = samples.time_base
        if samples.pts is not None and samples.time_base is not None:
            copy.pts = samples.pts - round(self._start / samples.time_base)
        return copy

    def _lead_in(self, first: av.AudioFrame, seconds: Fraction) -> None:
        """Writes the silence that comes before the first samples."""
        count = round(seconds * first.sample_rate)
        if not 0 < count < _LONGEST_SILENCE_SECONDS * first.sample_rate:
            return
        silence = self._blank_like(first, count)
        silence.time_base = Fraction(1, first.sample_rate)
        silence.pts = 0
        zero_level = b"\x80" if first.format.name.startswith("u8") else b"\0"
        for plane in silence.planes:
            plane.update(zero_level * plane.buffer_size)
        self._encode(silence)
