"""Codecs, colour tags and timestamps of a video file."""

from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av.container import InputContainer
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from rtcolor.color import Pixels
from rtcolor.color.orientation import UPRIGHT, Orientation
from rtcolor.color.pixel_format import BGR, PixelFormat
from rtcolor.video.decoding import colour_tags
from rtcolor.video.frame import Frame
from rtcolor.video.sink import Form, fitted
from rtcolor.video.sinks.audio import carry_audio
from rtcolor.video.sinks.containers import MATROSKA, QUICKTIME
from rtcolor.video.sinks.tags import append_xmp, carry_tags, has_own_keys
from rtcolor.video.sinks.tracks import Track, carry_track
from rtcolor.video.source import Source


class _Coding(NamedTuple):
    """How the video is encoded, in FFmpeg's terms."""

    codec: str
    options: dict[str, str]
    pixel_format: str

    @property
    def is_ycbcr(self) -> bool:
        return self.pixel_format.startswith("yuv")


_H264_OPTIONS = {"crf": "17", "preset": "veryfast"}
_VP9_OPTIONS = {"crf": "22", "b": "0", "deadline": "realtime", "cpu-used": "6", "row-mt": "1"}
_WITH_ALPHA = {
    ".mov": _Coding("png", {}, "rgba"),
    ".mkv": _Coding("ffv1", {}, "bgra"),
    ".webm": _Coding("libvpx-vp9", _VP9_OPTIONS, "yuva420p"),
}
"""The containers that can keep alpha, and how."""
_WITHOUT_ORIENTATION = (".avi", ".ts")
"""These containers cannot tell a player to turn the picture, so it is turned before it is encoded."""
_SCALING = Interpolation.AREA | Interpolation.ACCURATE_RND


def _choose_coding(suffix: str, size: tuple[int, int], *, endless: bool) -> _Coding:
    """Chooses the coding of video that keeps no alpha."""
    width, height = size
    # H.264 cannot halve the chroma of an odd size, and cropping would lose a line.
    pixel_format = "yuv444p" if width % 2 or height % 2 else "yuv420p"
    if suffix == ".webm":
        return _Coding("libvpx-vp9", _VP9_OPTIONS, pixel_format)
    options = dict(_H264_OPTIONS)
    if endless or suffix == ".avi":
        options["tune"] = "zerolatency"
    if endless:
        options["preset"] = "superfast"
    return _Coding("libx264", options, pixel_format)


def _muxer_options(suffix: str, original: InputContainer | None, *, endless: bool, has_tracks: bool) -> dict[str, str]:
    options = {}
    if endless:
        # Each half second goes to the disk whole, so that a kill or a power cut loses only the last.
        options["flush_packets"] = "1"
        if suffix in QUICKTIME:
            # With an empty header, FFmpeg would not convert the AAC of an MPEG-TS to MP4's form.
            options["movflags"] = "default_base_moof" if has_tracks else "empty_moov+default_base_moof"
            options["frag_duration"] = "500000"  # microseconds
        elif suffix in MATROSKA:
            options["cluster_time_limit"] = "500"  # milliseconds
    elif suffix in QUICKTIME:
        options["movflags"] = "faststart"
    if suffix in QUICKTIME and original is not None and has_own_keys(original):
        options["movflags"] += "+use_metadata_tags"
    return options


class Encoder:
    """Writes one video file. `first` is its first frame, and `size` that frame's as it is stored."""

    def __init__(
        self,
        path: Path,
        source: Source,
        size: tuple[int, int],
        first: Frame,
        *,
        endless: bool,
        whole: bool,
        strip: bool,
    ) -> None:
        suffix = path.suffix.lower()
        self._path = path
        self._size = size
        keeps_tracks = whole and source.container is not None
        self._original: InputContainer | None = source.container if keeps_tracks and not strip else None
        """The file whose metadata is carried over, if any is."""
        self._period = source.period
        # AVI has no timestamps, only a slot for each tick.
        self._time_base = self._period if suffix == ".avi" else source.time_base
        self._start = first.time if endless and not keeps_tracks else 0
        self._last_pts: int | None = None
        self._durations: dict[int, int] = {}
        """The ticks that each frame still in the codec lasts, by its pts."""
        self._reformatter = VideoReformatter()
        self._tracks: dict[int, Track] = {}
        """The other tracks, by their index in the source."""
        self.lost: list[str] = []
        """The names of what this container cannot hold."""

        self._keeps_alpha = first.alpha is not None and suffix in _WITH_ALPHA
        if first.alpha is not None and not self._keeps_alpha:
            self.lost.append("alpha")
        self._coding = _WITH_ALPHA[suffix] if self._keeps_alpha else _choose_coding(suffix, size, endless=endless)
        format = PixelFormat("i420", ycbcr="bt709") if self._coding.pixel_format == "yuv420p" else BGR
        turn = first.orientation if suffix in _WITHOUT_ORIENTATION or first.is_turned_by_user else UPRIGHT
        self.form = Form(format, turn, turn.size_after(size))

        muxer = "mp4" if suffix == ".m4v" else None  # FFmpeg knows the others by their suffix
        options = _muxer_options(suffix, self._original, endless=endless, has_tracks=keeps_tracks)
        self._container = av.open(f"file:{path}", "w", muxer, container_options=options)
        self._stream = self._add_video(turn.size_after(size), endless)
        self._tag_geometry(source, first.orientation)
        if keeps_tracks:
            self._add_other_tracks(source, suffix, strip)
        if self._original:
            self.lost += carry_tags(self._original, self._container, self._stream, suffix, source.start_time)
            self.lost += source.unread_tags
        self._container.start_encoding()

    def _add_video(self, size: tuple[int, int], endless: bool) -> av.VideoStream:
        stream = self._container.add_stream(self._coding.codec, 1 / self._period, self._coding.options)
        assert isinstance(stream, av.VideoStream)
        stream.time_base = self._time_base
        context = stream.codec_context
        context.width, context.height = size
        context.pix_fmt = self._coding.pixel_format
        context.time_base = self._time_base
        context.thread_type = "SLICE" if endless else "AUTO"
        context.color_primaries = colour_tags.BT709
        context.color_trc = colour_tags.SRGB_TRANSFER
        if self._coding.is_ycbcr:
            context.colorspace = colour_tags.BT709
            context.color_range = ColorRange.MPEG
        return stream

    def _tag_geometry(self, source: Source, orientation: Orientation) -> None:
        """Tells players the shape of a pixel, and any turn that is left to them."""
        turn = self.form.turn
        if source.pixel_aspect != 1:
            aspect = 1 / source.pixel_aspect if turn.quarter_turns % 2 else source.pixel_aspect
            self._stream.codec_context.sample_aspect_ratio = aspect
        if orientation != turn:
            self._stream.set_display_rotation(90 * orientation.quarter_turns, hflip=orientation.mirrored)

    def _add_other_tracks(self, source: Source, suffix: str, strip: bool) -> None:
        """Adds the source's sound, and its subtitles and data too unless metadata is stripped."""
        start = source.start_time
        for stream in source.tracks:
            track: Track | None = None
            if stream.type == "audio" and stream.codec_context:
                track = carry_audio(self._container, stream, suffix, start, self.lost, strip=strip)
            elif stream.type == "audio" or self._original:
                track = carry_track(self._container, stream, suffix, start, self.lost)
            if track:
                self._tracks[stream.index] = track

    def encode(self, picture: Pixels, frame: Frame) -> None:
        """Writes a picture that is in `form`, and the packets of other tracks that came with its frame."""
        pts = round((frame.time - self._start) / self._time_base)
        if self._last_pts is not None:
            pts = max(pts, self._last_pts + 1)
        self._last_pts = pts
        seconds = frame.duration or self._period
        self._durations[pts] = max(round(seconds / self._time_base), 1)

        video_frame = self._as_video_frame(picture, frame)
        video_frame.pts = pts
        video_frame.time_base = self._time_base
        self._mux(self._stream.encode(video_frame))
        for carried in frame.packets:
            if track := self._tracks.get(carried.packet.stream_index):
                track.write(carried)

    def _as_video_frame(self, picture: Pixels, frame: Frame) -> av.VideoFrame:
        if self.form.format.layout == "i420":
            return av.VideoFrame.from_numpy_buffer(picture, "yuv420p")
        if self._keeps_alpha:
            rgb = av.VideoFrame.from_numpy_buffer(self._with_alpha(picture, frame), "bgra")
        else:
            rgb = av.VideoFrame.from_numpy_buffer(picture, "bgr24")
        return self._reformatter.reformat(
            rgb,
            format=self._coding.pixel_format,
            interpolation=_SCALING,
            dst_colorspace=Colorspace.ITU709 if self._coding.is_ycbcr else None,
            src_color_range=ColorRange.JPEG,
            dst_color_range=ColorRange.MPEG if self._coding.is_ycbcr else ColorRange.JPEG,
            dst_color_primaries=colour_tags.BT709,
            dst_color_trc=colour_tags.SRGB_TRANSFER,
        )

    def _with_alpha(self, picture: Pixels, frame: Frame) -> Pixels:
        if frame.alpha is None:
            return np.dstack([picture, np.full(picture.shape[:2], 255, np.uint8)])
        return np.dstack([picture, fitted(frame.alpha, self._size)])

    def _mux(self, packets: list[Any]) -> None:
        for packet in packets:
            packet.duration = self._durations.pop(packet.pts, packet.duration)
            self._container.mux(packet)

    def close(self) -> None:
        try:
            self._mux(self._stream.encode(None))
            for track in self._tracks.values():
                track.flush()
        finally:
            self._container.close()
        if self._original:
            append_xmp(self._original, self._path)
