// From a corrected picture to the bytes of a YCbCr frame, four to a texel. Defined: one of YUYV, NV12 and I420.

uniform highp sampler2D picture;
uniform ivec2 size;
uniform vec4 to_ycbcr[3];
uniform vec3 taps;  // of chroma, around an even pixel

out vec4 bytes;

float code(int channel, int x, int y) {
    return dot(to_ycbcr[channel], vec4(texelFetch(picture, clamp(ivec2(x, y), ivec2(0), size - 1), 0).rgb, 1.0));
}

float chroma(int channel, int x, int y) {
    return dot(taps, vec3(code(channel, x - 1, y), code(channel, x, y), code(channel, x + 1, y)));
}

float byte_at(int column, int row) {
#ifdef YUYV
    return (column & 1) == 0 ? code(0, column / 2, row) : chroma(1 + (column / 2 & 1), column / 4 * 2, row);
#else
    if (row < size.y) {
        return code(0, column, row);
    }
#ifdef NV12
    int channel = 1 + (column & 1), x = column & ~1, y = 2 * (row - size.y);
#else
    int line = 2 * (row - size.y) + 2 * column / size.x;  // two lines of chroma share each row
    int channel = 1 + 2 * line / size.y, x = 2 * column % size.x, y = 2 * line % size.y;
#endif
    return (chroma(channel, x, y) + chroma(channel, x, y + 1)) / 2.0;
#endif
}

void main() {
    int first = 4 * int(gl_FragCoord.x), row = int(gl_FragCoord.y);
    bytes = vec4(byte_at(first, row), byte_at(first + 1, row), byte_at(first + 2, row), byte_at(first + 3, row)) / 255.0;
}
