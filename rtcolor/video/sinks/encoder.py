"""Codecs, colour tags and timestamps of a video file."""

from pathlib import Path
from typing import Any

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import BGR, PixelFormat
from rtcolor.video import colour_tags
from rtcolor.video.frame import UPRIGHT, Frame
from rtcolor.video.sink import Form, fitted
from rtcolor.video.sinks.audio import AudioTrack
from rtcolor.video.sinks.tracks import append_xmp, carry_tags, carry_track, has_own_keys
from rtcolor.video.source import Source

_H264 = "libx264", {"crf": "17", "preset": "veryfast"}
_VP9 = "libvpx-vp9", {"crf": "22", "b": "0", "deadline": "realtime", "cpu-used": "6", "row-mt": "1"}
_WITH_ALPHA = {".mov": (("png", {}), "rgba"), ".mkv": (("ffv1", {}), "bgra"), ".webm": (_VP9, "yuva420p")}
_WITHOUT_ORIENTATION = (".avi", ".ts")
# Each half second goes to the disk whole, so that a kill or a power cut loses only the last.
_FRAGMENTS = {"movflags": "empty_moov+default_base_moof", "frag_duration": "500000"}
_CLUSTERS = {"cluster_time_limit": "500"}
_SURVIVING = {".mp4": _FRAGMENTS, ".m4v": _FRAGMENTS, ".mov": _FRAGMENTS, ".mkv": _CLUSTERS, ".webm": _CLUSTERS}
_SCALING = Interpolation.AREA | Interpolation.ACCURATE_RND


class Encoder:
    def __init__(
        self, path: Path, source: Source, size: tuple[int, int], first: Frame, endless: bool, strip: bool
    ) -> None:
        suffix = path.suffix.lower()
        self._turn = first.orientation if suffix in _WITHOUT_ORIENTATION else UPRIGHT
        self._size = size
        self._rate = 1 / source.period
        # AVI has no timestamps, only a slot for each tick.
        self._time_base = 1 / self._rate if suffix == ".avi" else source.time_base
        self._start = first.time if endless else 0
        self._last_pts: int | None = None
        self._durations: dict[int, int] = {}
        self._reformatter = VideoReformatter()
        self._keeps_alpha = first.alpha is not None and suffix in _WITH_ALPHA
        self.lost = ["alpha"] * (first.alpha is not None and not self._keeps_alpha)
        """The names of what this container cannot hold."""
        original = None if endless or strip else source.container
        self._path, self._original = path, original

        options = (
            {"movflags": "faststart" + "+use_metadata_tags" * has_own_keys(original)}
            if suffix in (".mp4", ".m4v", ".mov")
            else {}
        )
        options = {"flush_packets": "1", **_SURVIVING.get(suffix, {})} if endless else options
        self._container = av.open(f"file:{path}", "w", "mp4" if suffix == ".m4v" else None, container_options=options)
        self._stream = self._add_video(suffix, self._turn.size_after(size), endless)
        format = PixelFormat("i420", ycbcr="bt709") if self._pixel_format == "yuv420p" else BGR
        self.form = Form(format, self._turn, self._turn.size_after(size))
        if source.pixel_aspect != 1:
            aspect = 1 / source.pixel_aspect if self._turn.quarter_turns % 2 else source.pixel_aspect
            self._stream.codec_context.sample_aspect_ratio = aspect
        if first.orientation != self._turn:
            self._stream.set_display_rotation(90 * first.orientation.quarter_turns, hflip=first.orientation.mirrored)
        self._tracks: dict[int, Any] = {}
        for stream in () if endless else source.tracks:
            if stream.type == "audio" and stream.codec_context:
                track = AudioTrack(self._container, stream, suffix, source.start_time, self.lost, strip=strip)
                self._tracks[stream.index] = track
            elif original or stream.type == "audio":
                self._tracks[stream.index] = carry_track(self._container, stream, suffix, source.start_time, self.lost)
        if original:
            self.lost += carry_tags(original, self._container, self._stream, suffix, source.start_time)
            self.lost += source.unread_tags
        self._container.start_encoding()

    def _add_video(self, suffix: str, size: tuple[int, int], endless: bool) -> Any:
        codec, options = _VP9 if suffix == ".webm" else _H264
        # H.264 cannot halve the chroma of an odd size, and cropping would lose a line.
        pixel_format = "yuv444p" if size[0] % 2 or size[1] % 2 else "yuv420p"
        if self._keeps_alpha:
            (codec, options), pixel_format = _WITH_ALPHA[suffix]
        if codec == "libx264" and (endless or suffix == ".avi"):
            options = options | {"tune": "zerolatency", "preset": "superfast" if endless else options["preset"]}
        stream: Any = self._container.add_stream(codec, self._rate, options)
        context = stream.codec_context
        context.width, context.height = size
        self._pixel_format = context.pix_fmt = pixel_format
        stream.time_base = context.time_base = self._time_base
        context.thread_type = "SLICE" if endless else "AUTO"
        context.color_primaries, context.color_trc = colour_tags.BT709, colour_tags.SRGB_TRANSFER
        if pixel_format.startswith("yuv"):
            context.colorspace, context.color_range = colour_tags.BT709, ColorRange.MPEG
        return stream

    def _as_video_frame(self, picture: Pixels, frame: Frame) -> av.VideoFrame:
        if self.form.format.layout == "i420":
            return av.VideoFrame.from_numpy_buffer(picture, "yuv420p")
        if self._keeps_alpha:
            opaque = np.full(picture.shape[:2], 255, np.uint8)
            picture = np.dstack([picture, opaque if frame.alpha is None else fitted(frame.alpha, self._size)])
        to_yuv = self._pixel_format.startswith("yuv")
        return self._reformatter.reformat(
            av.VideoFrame.from_numpy_buffer(picture, "bgra" if self._keeps_alpha else "bgr24"),
            format=self._pixel_format,
            interpolation=_SCALING,
            dst_colorspace=Colorspace.ITU709 if to_yuv else None,
            src_color_range=ColorRange.JPEG,
            dst_color_range=ColorRange.MPEG if to_yuv else ColorRange.JPEG,
            dst_color_primaries=colour_tags.BT709,
            dst_color_trc=colour_tags.SRGB_TRANSFER,
        )

    def encode(self, picture: Pixels, frame: Frame) -> None:
        converted = self._as_video_frame(picture, frame)
        pts = round((frame.time - self._start) / self._time_base)
        self._last_pts = converted.pts = pts if self._last_pts is None else max(pts, self._last_pts + 1)
        converted.time_base = self._time_base
        self._durations[self._last_pts] = max(round((frame.duration or 1 / self._rate) / self._time_base), 1)
        self._mux(self._stream.encode(converted))
        for packet in frame.packets:
            if track := self._tracks.get(packet.packet.stream_index):
                track.write(packet)

    def _mux(self, packets: list[Any]) -> None:
        for packet in packets:
            packet.duration = self._durations.pop(packet.pts, packet.duration)
            self._container.mux(packet)

    def close(self) -> None:
        try:
            self._mux(self._stream.encode(None))
            for track in filter(None, self._tracks.values()):
                track.flush()
        finally:
            self._container.close()
        if self._original:
            append_xmp(self._original, self._path)
