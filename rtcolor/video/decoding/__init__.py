"""From bytes, or from what FFmpeg has decoded, to frames whose layout and colour space are known."""
