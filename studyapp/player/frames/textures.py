"""A frame on the graphics card: one 8-bit texture for each of Y, U and V."""

import ctypes
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from studyapp.player.screen.gl import GL

Planes = Sequence[NDArray[np.uint8]]


def new_texture() -> int:
    """Make a texture and leave it bound. How it is filtered is up to the sampler that draws it."""
    name = int(GL.glGenTextures(1))
    GL.glBindTexture(GL.GL_TEXTURE_2D, name)
    GL.glTexParameteri(GL.GL_TEXTURE_2D, GL.GL_TEXTURE_MAX_LEVEL, 0)
    GL.glTexParameteri(GL.GL_TEXTURE_2D, GL.GL_TEXTURE_MIN_FILTER, GL.GL_NEAREST)  # or drivers make room for mipmaps
    return name


class FrameTextures:
    """Frames of one size, in numbered places that are made as they are first filled."""

    def __init__(self) -> None:
        self._places: list[list[int]] = []
        self._shapes: list[tuple[int, ...]] = []

    def fill(self, place: int, planes: Planes) -> None:
        """Places are filled in order from 0. Textures are used again where they can be, which is far quicker."""
        if (shapes := [plane.shape for plane in planes]) != self._shapes:
            self.release()
            self._shapes = shapes
        fresh = place == len(self._places)
        if fresh:
            self._places.append([new_texture() for _ in planes])
        GL.glPixelStorei(GL.GL_UNPACK_ALIGNMENT, 1)
        for name, plane in zip(self._places[place], planes, strict=True):
            if plane.strides[1] != 1 or plane.strides[0] < plane.shape[1]:
                plane = plane.copy()
            rows, columns = plane.shape
            source = (GL.GL_RED, GL.GL_UNSIGNED_BYTE, ctypes.c_void_p(plane.ctypes.data))
            GL.glBindTexture(GL.GL_TEXTURE_2D, name)
            GL.glPixelStorei(GL.GL_UNPACK_ROW_LENGTH, plane.strides[0])
            if fresh:
                GL.glTexImage2D(GL.GL_TEXTURE_2D, 0, GL.GL_R8, columns, rows, 0, *source)
            else:
                GL.glTexSubImage2D(GL.GL_TEXTURE_2D, 0, 0, 0, columns, rows, *source)
        GL.glPixelStorei(GL.GL_UNPACK_ROW_LENGTH, 0)
        if fresh and GL.glGetError() == GL.GL_OUT_OF_MEMORY:
            raise MemoryError

    def __getitem__(self, place: int) -> list[int]:
        return self._places[place]

    def release(self) -> None:
        if self._places:
            GL.glDeleteTextures(np.array(self._places, np.uint32).ravel())
        self._places = []
