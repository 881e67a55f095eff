// A rectangle over the whole viewport, as a strip of four vertices with no buffer behind them.
// rtcolor puts the #version line in front of each shader: 140, 330 core or 300 es.

out vec2 place;  // (0, 0) at the top left, (1, 1) at the bottom right

void main() {
    place = vec2(gl_VertexID & 1, gl_VertexID >> 1);
    gl_Position = vec4(2.0 * place.x - 1.0, 1.0 - 2.0 * place.y, 0.0, 1.0);
}
