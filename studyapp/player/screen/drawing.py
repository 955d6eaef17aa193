"""Drawing with OpenGL: the video's picture, images that Qt has painted, and plain boxes."""

from collections.abc import Sequence
from string import Template

import numpy as np
from PySide6.QtGui import QImage

from studyapp.errors import Failure
from studyapp.media.info import LUMA_WEIGHTS, VideoInfo
from studyapp.player.frames.textures import new_texture
from studyapp.player.screen.gl import GL, NO_GL
from studyapp.player.screen.layout import Box, Size

SURROUND = 128
"""The level of the neutral grey around the picture."""

# One triangle covers the viewport. `place` runs from 0 to 1 across it, from the top left.
_VERTICES = """#version 330 core
uniform vec4 chroma_map;
noperspective out vec2 place, chroma_place;
void main() {
    place = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0;
    chroma_place = place * chroma_map.xy + chroma_map.zw;
    gl_Position = vec4(2.0 * place.x - 1.0, 1.0 - 2.0 * place.y, 0.0, 1.0);
}"""
# The colour matrix is compiled in: under software GL, reading it from a uniform nearly doubles the drawing time.
_PICTURE = Template("""#version 330 core
uniform sampler2D y, u, v;
noperspective in vec2 place, chroma_place;
out vec4 colour;
void main() {
    vec4 yuv = vec4(texture(y, place).r, texture(u, chroma_place).r, texture(v, chroma_place).r, 1.0);
    colour = vec4(yuv * mat3x4($to_rgb), 1.0);
}""")
_IMAGE = """#version 330 core
uniform sampler2D image;
noperspective in vec2 place;
out vec4 colour;
void main() { colour = texture(image, place); }"""


def clear(level: int = SURROUND) -> None:
    GL.glClearColor(level / 255, level / 255, level / 255, 1.0)
    GL.glClear(GL.GL_COLOR_BUFFER_BIT)


class Sprite:
    """A texture that holds an image from Qt."""

    def __init__(self) -> None:
        self.texture = new_texture()
        self.size = (0, 0)

    def set(self, image: QImage) -> None:
        image = image.convertToFormat(QImage.Format.Format_RGBA8888_Premultiplied)
        self.size = (image.width(), image.height())
        pixels = np.frombuffer(image.constBits(), np.uint8)
        GL.glBindTexture(GL.GL_TEXTURE_2D, self.texture)
        GL.glTexImage2D(GL.GL_TEXTURE_2D, 0, GL.GL_RGBA8, *self.size, 0, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, pixels)


class Canvas:
    """Draws into the current context's back buffer. Each drawing is `begin`, its parts, then `finish`."""

    def __init__(self, *, software: bool) -> None:
        self._software = software
        self._picture, self._image = 0, _program(_IMAGE)
        self._pictures: dict[str, int] = {}
        self._exact, self._smooth = _sampler(GL.GL_NEAREST), _sampler(GL.GL_LINEAR)
        self._height = 0
        self._box = Box(0, 0, 0, 0)
        self._samplers: list[int] = []

    def set_video(self, video: VideoInfo, box: Box) -> None:
        """Prepare `picture` for this video's colours and place."""
        (rows, columns), (chroma_rows, chroma_columns) = video.plane_shapes[:2]
        across, down = (1 if columns == chroma_columns else 2), (1 if rows == chroma_rows else 2)
        # An odd size leaves half a chroma sample over. Halved chroma lies on the left luma sample of its pair.
        stretch = (columns / across / chroma_columns, rows / down / chroma_rows)
        unscaled = (box.height, box.width) == (rows, columns)
        # Interpolating chroma would cost software GL half as much time again.
        repeated = unscaled and (self._software or across == down == 1)
        shift = 0.25 / chroma_columns if across == 2 and not repeated else 0.0
        to_rgb = ", ".join(f"{weight:.7f}" for row in _to_rgb(video) for weight in row)
        if to_rgb not in self._pictures:
            self._pictures[to_rgb] = _program(_PICTURE.substitute(to_rgb=to_rgb))
        self._picture = self._pictures[to_rgb]
        GL.glUseProgram(self._picture)
        GL.glUniform4f(GL.glGetUniformLocation(self._picture, "chroma_map"), *stretch, shift, 0.0)
        for unit, name in enumerate("yuv"):
            GL.glUniform1i(GL.glGetUniformLocation(self._picture, name), unit)
        self._box = box
        self._samplers = [self._exact if exact else self._smooth for exact in (unscaled, repeated, repeated)]

    def begin(self, screen: Size) -> None:
        self._height = screen[1]
        clear()

    def picture(self, textures: Sequence[int]) -> None:
        self._cover(self._box, self._picture, textures, self._samplers)

    def sprite(self, sprite: Sprite, left: int, top: int) -> None:
        GL.glEnable(GL.GL_BLEND)
        GL.glBlendFunc(GL.GL_ONE, GL.GL_ONE_MINUS_SRC_ALPHA)
        self._cover(Box(left, top, *sprite.size), self._image, [sprite.texture], [self._exact])
        GL.glDisable(GL.GL_BLEND)

    def box(self, box: Box, level: int) -> None:
        GL.glEnable(GL.GL_SCISSOR_TEST)
        GL.glScissor(box.left, self._height - box.bottom, box.width, box.height)
        clear(level)
        GL.glDisable(GL.GL_SCISSOR_TEST)

    def finish(self) -> None:
        """Wait for the drawing to be done, so that the swap has nothing left to do."""
        GL.glFinish()

    def _cover(self, box: Box, program: int, textures: Sequence[int], samplers: Sequence[int]) -> None:
        GL.glUseProgram(program)
        for unit, texture in enumerate(textures):
            GL.glActiveTexture(GL.GL_TEXTURE0 + unit)
            GL.glBindTexture(GL.GL_TEXTURE_2D, texture)
            GL.glBindSampler(unit, samplers[unit])
        GL.glViewport(box.left, self._height - box.bottom, box.width, box.height)
        GL.glDrawArrays(GL.GL_TRIANGLES, 0, 3)


def _to_rgb(video: VideoInfo) -> list[list[float]]:
    """The matrix that takes (Y, U, V, 1) to (R, G, B), all from 0 to 1."""
    red, blue = LUMA_WEIGHTS[video.matrix]
    green = 1 - red - blue
    black, luma_span, chroma_span = (0, 255, 255) if video.full_range else (16, 219, 224)
    mixes = [
        (0.0, 2 * (1 - red)),
        (-2 * blue * (1 - blue) / green, -2 * red * (1 - red) / green),
        (2 * (1 - blue), 0.0),
    ]
    return [
        [
            255 / luma_span,
            255 * u / chroma_span,
            255 * v / chroma_span,
            -black / luma_span - 128 * (u + v) / chroma_span,
        ]
        for u, v in mixes
    ]


def _program(fragments: str) -> int:
    program = int(GL.glCreateProgram())
    for kind, source in ((GL.GL_VERTEX_SHADER, _VERTICES), (GL.GL_FRAGMENT_SHADER, fragments)):
        shader = GL.glCreateShader(kind)
        GL.glShaderSource(shader, source)
        GL.glCompileShader(shader)
        GL.glAttachShader(program, shader)
    GL.glLinkProgram(program)
    if not GL.glGetProgramiv(program, GL.GL_LINK_STATUS):
        raise Failure(f"{NO_GL} The driver said: {GL.glGetProgramInfoLog(program)!r}")
    return program


def _sampler(filtering: int) -> int:
    sampler = int(GL.glGenSamplers(1))
    for setting in (GL.GL_TEXTURE_MIN_FILTER, GL.GL_TEXTURE_MAG_FILTER):
        GL.glSamplerParameteri(sampler, setting, filtering)
    for setting in (GL.GL_TEXTURE_WRAP_S, GL.GL_TEXTURE_WRAP_T):
        GL.glSamplerParameteri(sampler, setting, GL.GL_CLAMP_TO_EDGE)
    return sampler
