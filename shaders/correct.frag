// From a frame's samples to sRGB. rtcolor/backends/reference.py says what this must equal.
// Defined by the program: one of RGB, BGR, YUYV, UYVY, NV12, I420, PLANAR and BAYER; and where they apply, CR_FIRST,
// FLOAT_SAMPLES, PACKED (as 10 or 12), FINE, SHADING, TONE_TERMS (as their number), TONE, LOOK_CURVES, LOOK_CUBE and
// LINEAR_OUTPUT.

#ifdef FLOAT_SAMPLES
uniform highp sampler2D frame;
#else
uniform highp usampler2D frame;
#endif
uniform ivec2 size;         // the picture's width and height, in pixels
uniform vec4 to_signal[3];  // the rows of the matrix from a pixel's samples, and a 1, to camera R'G'B'

uniform float black_level;
// Every transfer function is: signal * slope below the knee, else ((signal + offset) / (1 + offset)) ^ exponent.
uniform float knee, slope, offset, exponent;
uniform vec3 gains;
uniform vec2 highlight;  // the light above which a channel may have been clipped, and above which it was
uniform bool nsrm;
uniform vec3 ccm[10];  // one column of the model for each term
uniform float shoulder;  // where tone mapping starts
uniform float bend;      // how strong it is: 0 for none
#ifdef TONE_TERMS
uniform float tone_curve[TONE_TERMS];  // a polynomial, with the highest power first
#endif
#ifdef TONE
uniform vec3 glare;
uniform float glare_gain, shadow_gain, shadow_falloff, contrast, mid_grey, darkest;
#endif
#ifdef SHADING
uniform highp sampler2D shading;
uniform vec4 crop;  // the frame's left, top, width and height, as shares of the sensor
#endif
#ifdef FINE
uniform float pedestal;
uniform vec3 weights[24];  // for each place in the 2x2, and each of six sets of taps
uniform vec4 site_gains;
#endif

out vec4 colour;

// fetch() gives the samples that the frame's array holds at one place.
#ifdef PACKED
int byte_at(int x, int y) {  // four bytes share a texel, or a sensor's rows would be too long for a small GPU
    return int(texelFetch(frame, ivec2(x / 4, y), 0)[x % 4]);
}

vec3 fetch(int x, int y) {
    // A group has a byte for each pixel's high bits, and then one byte for all their low bits.
    const int low_bits = PACKED - 8;
    const int together = 8 / low_bits;
    int group = x / together * (together + 1);
    int member = x % together;
    int high = byte_at(group + member, y);
    int lows = byte_at(group + together, y);
    int low = (lows >> (member * low_bits)) & ((1 << low_bits) - 1);
    return vec3(float((high << low_bits) | low));
}
#else
vec3 fetch(int x, int y) {
    vec3 samples = vec3(texelFetch(frame, ivec2(x, y), 0).rgb);
#ifdef FLOAT_SAMPLES
    samples = mix(clamp(samples, 0.0, 1.0), vec3(0.0), isnan(samples));
#endif
    return samples;
}
#endif

#ifdef CR_FIRST  // as in NV21 and YV12
#define YCBCR xzy
#else
#define YCBCR xyz
#endif

// read() gives a pixel's three samples: R, G and B, or Y, Cb and Cr.
#if defined(BAYER)
uniform ivec2 red_site;  // the column and row of red in the mosaic's top-left 2x2

vec3 read(ivec2 at) {
    // This is bilinear demosaicing, with the edges mirrored.
    ivec2 before = abs(at - 1);
    ivec2 after = size - 1 - abs(size - 2 - at);
    float own = fetch(at.x, at.y).r;
    float across = (fetch(before.x, at.y).r + fetch(after.x, at.y).r) / 2.0;
    float down = (fetch(at.x, before.y).r + fetch(at.x, after.y).r) / 2.0;
    float diagonals = (fetch(before.x, before.y).r + fetch(after.x, before.y).r
                       + fetch(before.x, after.y).r + fetch(after.x, after.y).r) / 4.0;
    bool in_red_column = (at.x & 1) == red_site.x;
    bool in_red_row = (at.y & 1) == red_site.y;
    bool is_green = in_red_column != in_red_row;
    // A row with blue in it is like a row with red in it, with those two channels swapped.
    vec3 as_in_red_row = is_green ? vec3(across, own, down) : vec3(own, (across + down) / 2.0, diagonals);
    return in_red_row ? as_in_red_row : as_in_red_row.bgr;
}
#elif defined(PLANAR)
uniform highp usampler2D cb, cr;
uniform ivec2 steps;  // how many pixels share a chroma sample
uniform vec3 across[2], down[2];  // for an even pixel and an odd one: the previous sample's weight, the own, the next

vec3 read(ivec2 at) {
    vec2 chroma = vec2(0.0);
    for (int y = 0; y < 3; y++) {
        for (int x = 0; x < 3; x++) {
            ivec2 place = clamp(at / steps + ivec2(x, y) - 1, ivec2(0), textureSize(cb, 0) - 1);
            float weight = across[at.x & 1][x] * down[at.y & 1][y];
            chroma += weight * vec2(texelFetch(cb, place, 0).r, texelFetch(cr, place, 0).r);
        }
    }
    return vec3(fetch(at.x, at.y).r, chroma);
}
#elif defined(YUYV)
vec3 read(ivec2 at) {
    return vec3(fetch(at.x, at.y).r, fetch(at.x & ~1, at.y).g, fetch(at.x | 1, at.y).g);
}
#elif defined(UYVY)
vec3 read(ivec2 at) {
    return vec3(fetch(at.x, at.y).g, fetch(at.x & ~1, at.y).r, fetch(at.x | 1, at.y).r);
}
#elif defined(NV12)
vec3 read(ivec2 at) {
    int row = size.y + at.y / 2;
    return vec3(fetch(at.x, at.y).r, fetch(at.x & ~1, row).r, fetch(at.x | 1, row).r).YCBCR;
}
#elif defined(I420)
float chroma(int x, int line) {  // two lines of chroma share each row of the texture
    return fetch(((line & 1) * size.x + x) / 2, size.y + line / 2).r;
}

vec3 read(ivec2 at) {
    return vec3(fetch(at.x, at.y).r, chroma(at.x, at.y / 2), chroma(at.x, (size.y + at.y) / 2)).YCBCR;
}
#elif defined(BGR)
vec3 read(ivec2 at) { return fetch(at.x, at.y).bgr; }
#else
vec3 read(ivec2 at) { return fetch(at.x, at.y); }
#endif

vec3 linearise(vec3 signal) {
    signal = clamp((signal - black_level) / (1.0 - black_level), 0.0, 1.0);
#ifdef TONE_TERMS
    vec3 undone = vec3(0.0);
    for (int term = 0; term < TONE_TERMS; term++) {
        undone = undone * signal + tone_curve[term];
    }
    signal = undone;
#endif
    vec3 power = pow(max((signal + offset) / (1.0 + offset), 1e-30), vec3(exponent));
    return mix(power, signal * slope, lessThanEqual(signal, vec3(knee)));
}

// camera_light() gives a pixel's linear camera RGB.
#ifdef FINE
// The square root of a sample's balanced light, which is what fine demosaicing filters.
float root(ivec2 at) {
    at = abs(size - 1 - abs(size - 1 - abs(at)));  // the edges are mirrored
    float light = linearise(fetch(at.x, at.y).rrr * to_signal[0].x).r;
    return sqrt(min(light * site_gains[(at.y & 1) * 2 + (at.x & 1)], 1.0) + pedestal);
}

// The sum of two roots on opposite sides of a pixel.
float roots(ivec2 at, int x, int y) { return root(at + ivec2(x, y)) + root(at - ivec2(x, y)); }

vec3 camera_light(ivec2 at) {
    int first = ((at.y & 1) * 2 + (at.x & 1)) * 6;
    vec3 filtered = weights[first] * root(at)
                    + weights[first + 1] * roots(at, 1, 0) + weights[first + 2] * roots(at, 0, 1)
                    + weights[first + 3] * roots(at, 2, 0) + weights[first + 4] * roots(at, 0, 2)
                    + weights[first + 5] * (roots(at, 1, 1) + roots(at, 1, -1));
    return clamp(filtered * abs(filtered) - pedestal, 0.0, 1.0) / gains;
}
#else
vec3 camera_light(ivec2 at) {
    vec4 samples = vec4(read(at), 1.0);
    return linearise(vec3(dot(to_signal[0], samples), dot(to_signal[1], samples), dot(to_signal[2], samples)));
}
#endif

vec3 lens_gains(vec2 place) {
#ifdef SHADING
    // The grid is interpolated by hand, as OpenGL ES cannot filter floats, and others do it with 8-bit weights.
    ivec2 cells = textureSize(shading, 0);
    place = clamp((crop.xy + place / vec2(size) * crop.zw) * vec2(cells) - 0.5, vec2(0.0), vec2(cells - 1));
    ivec2 low = ivec2(place);
    ivec2 high = min(low + 1, cells - 1);
    vec2 share = place - vec2(low);
    vec3 above = mix(texelFetch(shading, low, 0).rgb, texelFetch(shading, ivec2(high.x, low.y), 0).rgb, share.x);
    vec3 below = mix(texelFetch(shading, ivec2(low.x, high.y), 0).rgb, texelFetch(shading, high, 0).rgb, share.x);
    return mix(above, below, share.y);
#else
    return vec3(1.0);
#endif
}

// Applies the gains, and raises each channel that the sensor clipped as far as makes the pixel neutral.
vec3 balance(vec3 light) {
#ifdef TONE
    vec3 clear = max(light - glare, 0.0) * glare_gain;
#else
    vec3 clear = light;
#endif
    vec3 balanced = min(clear * gains * lens_gains(gl_FragCoord.xy), 1.0);
    vec3 ceiling = (light - highlight.x) / (highlight.y - highlight.x);
    vec3 neutral = vec3(balanced.g, min(balanced.r, balanced.b), balanced.g);
    return max(balanced, min(ceiling, neutral));
}

vec3 apply_ccm(vec3 balanced) {
    if (!nsrm) {
        return mat3(ccm[0], ccm[1], ccm[2]) * balanced;
    }
    float total = balanced.r + balanced.g + balanced.b;
    float r = balanced.r / max(total, 1e-20);
    float g = balanced.g / max(total, 1e-20);
    // Horner's form of 1, r, g, r^2, g^2, rg, r^3, g^3, rg^2, r^2g.
    vec3 without_r = g * (g * (g * ccm[7] + ccm[4]) + ccm[2]) + ccm[0];
    vec3 with_r = g * (g * ccm[8] + ccm[5]) + ccm[1];
    vec3 with_r2 = r * ccm[6] + g * ccm[9] + ccm[3];
    return (r * (r * with_r2 + with_r) + without_r) * total;
}

#ifdef TONE
float with_shadows(float level) {
    return level * (1.0 + (shadow_gain - 1.0) * (1.0 - level) / (1.0 + shadow_falloff * level));
}

float with_contrast(float level) {
    bool is_dark = level < mid_grey;
    float from_end = is_dark ? level : 1.0 - level;
    float toward_grey = from_end / (is_dark ? mid_grey : 1.0 - mid_grey);
    float moved = from_end / (contrast + (1.0 - contrast) * toward_grey);
    return is_dark ? moved : 1.0 - moved;
}
#endif

// Applies the tone curve to the brightest channel. The others follow, so the hue stays.
vec3 tone_map(vec3 light) {
    float brightest = max(max(light.r, light.g), light.b);
    float excess = max(brightest - shoulder, 0.0);
    float gain = (shoulder + excess / (1.0 + bend * excess)) / (shoulder + excess);
#ifdef TONE
    float level = clamp(brightest * gain, darkest, 1.0);
    gain *= with_contrast(with_shadows(level)) / level;
#endif
    return light * gain;
}

vec3 encode_srgb(vec3 light) {
    light = clamp(light, 0.0, 1.0);
    vec3 power = 1.055 * pow(max(light, 1e-30), vec3(1.0 / 2.4)) - 0.055;
    return mix(power, 12.92 * light, lessThanEqual(light, vec3(0.0031308)));
}

#ifdef LOOK_CURVES
uniform highp sampler2D curves;  // one row

vec3 through_curves(vec3 rgb) {
    int last = textureSize(curves, 0).x - 1;
    vec3 result;
    for (int channel = 0; channel < 3; channel++) {
        float place = rgb[channel] * float(last);
        int point = min(int(place), last - 1);
        float below = texelFetch(curves, ivec2(point, 0), 0)[channel];
        float above = texelFetch(curves, ivec2(point + 1, 0), 0)[channel];
        result[channel] = mix(below, above, place - float(point));
    }
    return result;
}
#endif

#ifdef LOOK_CUBE
uniform highp sampler2D cube;  // its points in the file's order, wrapped into rows
uniform int cube_side;
uniform vec3 cube_low, cube_scale;

vec3 cube_point(int number) {
    int width = textureSize(cube, 0).x;
    return texelFetch(cube, ivec2(number % width, number / width), 0).rgb;
}

// This is tetrahedral interpolation.
vec3 through_cube(vec3 rgb) {
    vec3 place = clamp((rgb - cube_low) * cube_scale, 0.0, float(cube_side - 1));
    ivec3 cell = min(ivec3(place), cube_side - 2);
    vec3 fraction = place - vec3(cell);
    float largest = max(max(fraction.r, fraction.g), fraction.b);
    float smallest = min(min(fraction.r, fraction.g), fraction.b);
    float middle = fraction.r + fraction.g + fraction.b - largest - smallest;

    int row = cube_side;
    int plane = cube_side * cube_side;
    int first_step = fraction.r == largest ? 1 : fraction.g == largest ? row : plane;
    int last_step = fraction.b == smallest ? plane : fraction.g == smallest ? row : 1;
    int first = cell.b * plane + cell.g * row + cell.r;
    int last = first + plane + row + 1;
    return (1.0 - largest) * cube_point(first) + (largest - middle) * cube_point(first + first_step)
           + (middle - smallest) * cube_point(last - last_step) + smallest * cube_point(last);
}
#endif

void main() {
    // Row 0 of the target is the picture's top, as in the frame, so that reading back needs no flip.
    vec3 light = camera_light(ivec2(gl_FragCoord.xy));
    vec3 srgb = apply_ccm(balance(light));
    vec3 encoded = encode_srgb(tone_map(srgb));
#ifdef LOOK_CURVES
    encoded = through_curves(encoded);
#endif
#ifdef LOOK_CUBE
    encoded = through_cube(encoded);
#endif
    encoded = clamp(encoded, 0.0, 1.0);
#ifdef LINEAR_OUTPUT
    encoded = mix(pow((encoded + 0.055) / 1.055, vec3(2.4)), encoded / 12.92, lessThanEqual(encoded, vec3(0.04045)));
#endif
    colour = vec4(encoded, 1.0);
}
