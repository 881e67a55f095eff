"""Tells by its first bytes what a file, a pipe or a server's answer holds."""

import re

_SIGNATURES = (
    rb"\x1a\x45\xdf\xa3",  # Matroska and WebM
    rb"\0...(ftyp|styp|moov|moof)",  # MP4 and QuickTime
    rb"RIFF....(AVI |WEBP)",
    rb"FLV\x01",
    rb"YUV4MPEG2 ",
    rb"nut/multimed",
    rb"OggS\0",
    rb"DKIF\0",  # IVF
    rb"\x30\x26\xb2\x75\x8e\x66",  # ASF
    rb"\x06\x0e\x2b\x34\x02\x05",  # MXF
    rb"\0\0\x01[\xba\xb3]",  # MPEG's program stream, and its bare video
    rb"\0\0\x01\xb0.\0\0\x01",  # bare MPEG-4
    rb"\0?\0\0\x01([\x27\x47\x67][\x42\x4d\x58\x64\x6e\x7a\xf4]|\x09.\0\0\0?\x01|\x06\x05.{1,8}\xdc\x45)",  # H.264
    rb"\0?\0\0\x01(\x40\x01\x0c|\x46\x01.\0\0\0?\x01)",  # HEVC
    rb"\x89PNG\r\n",
    rb"\xff\xd8\xff[\xe0-\xef]..[A-Za-z]{3}",  # JPEG
    rb"\xff\xd8\xff(\xdb[\0\x01][\x43\x84\xc5\x83\x06]|\xfe\0|\xc0\0\x11|\xc4[\0\x01])",  # JPEG with no APP segment
    rb"GIF8[79]a",
    rb"BM....\0\0\0\0..\0\0\x28\0",
    rb"P[56]\s(\d+\s\d+\s|# )",  # PGM and PPM
)
_HEADER = re.compile(b"|".join(_SIGNATURES), re.DOTALL)
_MULTIPART = re.compile(rb"(?i)\s*(--[ -~]+\r?\n)?([\w-]+:[ -~]*\r?\n)*content-type: *image/jpeg")
_PLAYLIST = re.compile(rb"(\xef\xbb\xbf)?\s*(#EXTM3U|ffconcat )")
_SESSION_DESCRIPTION = re.compile(rb"(\xef\xbb\xbf)?\s*(SDP:\s+)?v=0\s")

_TS_SYNC = 0x47
_TS_PACKET_BYTES = 188
_TS_PACKETS = 5
TS_HEAD_BYTES = _TS_PACKETS * _TS_PACKET_BYTES
"""It takes this many bytes to tell MPEG-TS from pixels."""
HEAD_BYTES = 12
"""The number of first bytes that tell most headers from pixels. MPEG-TS needs `TS_HEAD_BYTES`."""


def has_header(head: bytes) -> bool:
    """Tells whether these bytes start a video or a picture, and so are not raw pixels."""
    return bool(_HEADER.match(head)) or is_multipart_jpeg(head) or _is_transport_stream(head)


def is_multipart_jpeg(head: bytes) -> bool:
    return bool(_MULTIPART.match(head))


def is_playlist(head: bytes) -> bool:
    return bool(_PLAYLIST.match(head))


def is_hls(head: bytes) -> bool:
    return is_playlist(head) and b"#EXTM3U" in head


def is_session_description(head: bytes) -> bool:
    return bool(_SESSION_DESCRIPTION.match(head))


def starts_as_ts_packet(data: bytes) -> bool:
    """Tells whether there is a sync byte, no error flag, and a payload or an adaptation field."""
    return len(data) >= 4 and data[0] == _TS_SYNC and not data[1] & 0x80 and bool(data[3] & 0x30)


def _is_transport_stream(head: bytes) -> bool:
    return all(starts_as_ts_packet(head[start : start + 4]) for start in range(0, TS_HEAD_BYTES, _TS_PACKET_BYTES))
