// From a frame's samples to sRGB. rtcolor/backends/reference.py says what this must equal.
// Defined by the program: one of RGB, BGR, YUYV, NV12, I420 and BAYER; and FLOAT_SAMPLES for such a frame.

#ifdef FLOAT_SAMPLES
uniform highp sampler2D frame;
#else
uniform highp usampler2D frame;
#endif
uniform ivec2 size;       // of the picture, in pixels
uniform ivec2 red_site;   // (column, row) of red in a mosaic's top-left 2x2
uniform vec4 to_signal[3];

uniform float black_level;
// Every transfer function is: signal * slope below the knee, else ((signal + offset) / (1 + offset)) ^ exponent.
uniform float knee, slope, offset, exponent;
uniform vec3 gains;
uniform vec2 highlight;   // where a channel may, and where it must, have been cut short
uniform bool nsrm;
uniform vec3 ccm[10];  // one column of the model for each term
uniform float shoulder;   // where tone mapping starts, or 0 for none

out vec4 colour;

vec3 fetch(int x, int y) {
    vec3 samples = vec3(texelFetch(frame, ivec2(x, y), 0).rgb);
#ifdef FLOAT_SAMPLES
    samples = mix(clamp(samples, 0.0, 1.0), vec3(0.0), isnan(samples));
#endif
    return samples;
}

#if defined(BAYER)
vec3 read(ivec2 at) {
    // Bilinear, with the edges mirrored.
    ivec2 before = abs(at - 1), after = size - 1 - abs(size - 2 - at);
    float own = fetch(at.x, at.y).r;
    float sides = (fetch(before.x, at.y).r + fetch(after.x, at.y).r) / 2.0;
    float ends = (fetch(at.x, before.y).r + fetch(at.x, after.y).r) / 2.0;
    float diagonals = (fetch(before.x, before.y).r + fetch(after.x, before.y).r
                       + fetch(before.x, after.y).r + fetch(after.x, after.y).r) / 4.0;
    bvec2 red = equal(at & 1, red_site);
    vec3 on_red_row = red.x == red.y ? vec3(own, (sides + ends) / 2.0, diagonals) : vec3(sides, own, ends);
    return red.y ? on_red_row : on_red_row.bgr;
}
#elif defined(YUYV)
vec3 read(ivec2 at) {
    return vec3(fetch(at.x, at.y).r, fetch(at.x & ~1, at.y).g, fetch(at.x | 1, at.y).g);
}
#elif defined(NV12)
vec3 read(ivec2 at) {
    int row = size.y + at.y / 2;
    return vec3(fetch(at.x, at.y).r, fetch(at.x & ~1, row).r, fetch(at.x | 1, row).r);
}
#elif defined(I420)
float chroma(int x, int line) {  // two lines of chroma share each row of the texture
    return fetch(((line & 1) * size.x + x) / 2, size.y + line / 2).r;
}

vec3 read(ivec2 at) {
    return vec3(fetch(at.x, at.y).r, chroma(at.x, at.y / 2), chroma(at.x, (size.y + at.y) / 2));
}
#elif defined(BGR)
vec3 read(ivec2 at) { return fetch(at.x, at.y).bgr; }
#else
vec3 read(ivec2 at) { return fetch(at.x, at.y); }
#endif

vec3 linearise(vec3 signal) {
    signal = clamp((signal - black_level) / (1.0 - black_level), 0.0, 1.0);
    vec3 power = pow(max((signal + offset) / (1.0 + offset), 1e-30), vec3(exponent));
    return mix(power, signal * slope, lessThanEqual(signal, vec3(knee)));
}

vec3 balance(vec3 light) {
    vec3 balanced = min(light * gains, 1.0);
    vec3 reach = (light - highlight.x) / (highlight.y - highlight.x);
    vec3 neutral = vec3(balanced.g, min(balanced.r, balanced.b), balanced.g);
    return max(balanced, min(reach, neutral));
}

vec3 apply_model(vec3 balanced) {
    if (!nsrm) {
        return mat3(ccm[0], ccm[1], ccm[2]) * balanced;
    }
    float total = balanced.r + balanced.g + balanced.b;
    float r = balanced.r / max(total, 1e-20), g = balanced.g / max(total, 1e-20);
    // Horner's form of 1, r, g, r^2, g^2, rg, r^3, g^3, rg^2, r^2g.
    vec3 without_r = g * (g * (g * ccm[7] + ccm[4]) + ccm[2]) + ccm[0];
    vec3 with_r = g * (g * ccm[8] + ccm[5]) + ccm[1];
    vec3 with_r2 = r * ccm[6] + g * ccm[9] + ccm[3];
    return (r * (r * with_r2 + with_r) + without_r) * total;
}

vec3 tone_map(vec3 light) {
    if (shoulder == 0.0) {
        return light;
    }
    float brightest = max(max(light.r, light.g), max(light.b, shoulder)), room = 1.0 - shoulder;
    return light * (1.0 - room * room / (brightest - shoulder + room)) / brightest;
}

vec3 encode_srgb(vec3 light) {
    light = clamp(light, 0.0, 1.0);
    vec3 power = 1.055 * pow(max(light, 1e-30), vec3(1.0 / 2.4)) - 0.055;
    return mix(power, 12.92 * light, lessThanEqual(light, vec3(0.0031308)));
}

void main() {
    // Row 0 of the target is the picture's top, as in the frame, so that reading back needs no flip.
    vec4 samples = vec4(read(ivec2(gl_FragCoord.xy)), 1.0);
    vec3 signal = vec3(dot(to_signal[0], samples), dot(to_signal[1], samples), dot(to_signal[2], samples));
    colour = vec4(encode_srgb(tone_map(apply_model(balance(linearise(signal))))), 1.0);
}
