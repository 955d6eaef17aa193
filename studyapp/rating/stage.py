"""The subject's screens: pages that wait for Space, the loading screen, and the picture with its bar."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from PySide6.QtCore import Qt

from studyapp.player.frames.loading import Loader
from studyapp.player.screen.drawing import Canvas, Sprite
from studyapp.player.screen.layout import Box, bar_height, patch_box
from studyapp.player.screen.window import Window
from studyapp.rating import pages
from studyapp.rating.controls import MIDDLE, TREMOR, Control
from studyapp.rating.pages import Page
from studyapp.rating.screens import Screens

_ASKING_SECONDS = 6.0
_LEAVE_KEYS = (Qt.Key.Key_Y, Qt.Key.Key_Return, Qt.Key.Key_Enter)
_REDRAW_SECONDS = 0.25
_POLL_SECONDS = 0.015


class Stopped(Exception):
    """The session is to end early. The argument says why, for the record."""


class Stage:
    def __init__(
        self,
        window: Window,
        control: Control,
        screens: Screens,
        stop: threading.Event,
        *,
        sync_patch: bool = False,
    ) -> None:
        self.window, self.control, self._sync_patch = window, control, sync_patch
        self.canvas = Canvas(software=window.graphics.software)
        self.score = MIDDLE
        self.screens, self._stop = screens, stop
        self._page_image, self._bar_image, self._marker, self._notice = Sprite(), Sprite(), Sprite(), Sprite()
        self._focus_notice = Sprite()
        self._painted: object = None
        self._bar = Box(0, 0, 0, 0)
        self._asking_until = -math.inf

    @property
    def asking(self) -> bool:
        """Whether the question about leaving is up. A video plays on beneath it, so a stray key costs nothing."""
        return time.monotonic() < self._asking_until

    def check_cancelled(self, presses: Sequence[int]) -> list[int]:
        """Deal with requests to leave, and return the other keys."""
        if self._stop.is_set():
            raise Stopped("stopped by the operator")
        others = []
        for key in presses:
            if key == Qt.Key.Key_Escape:
                self._asking_until = time.monotonic() + _ASKING_SECONDS
            elif not self.asking:
                others.append(key)
            elif key in _LEAVE_KEYS:
                raise Stopped("left at the keyboard")
            else:
                self._asking_until = -math.inf
                others.append(key)
        return others

    def show(self, page: Page, share: float | None = None) -> None:
        """Put a page up, with a progress bar if there is a `share`."""
        self._begin_page(page)
        if share is not None:
            box = pages.progress_box(self.window.pixels)
            self.canvas.box(box, pages.DARK)
            self.canvas.box(box._replace(width=round(share * box.width)), pages.WHITE)
        self._finish()
        self.window.swap()

    def wait_for_space(self, page: Page, loader: Loader | None, announce: Callable[[], None]) -> None:
        """Show a page until Space is pressed, and go on loading meanwhile. `announce` is called once Space counts."""
        self.check_cancelled(self.window.pump())  # keys pressed before the page appeared are not meant for it
        self.show(page)
        announce()
        self._hold(page, lambda keys: Qt.Key.Key_Space in keys, loader, with_progress=False)

    def wait_until(self, page: Page, done: Callable[[], bool], loader: Loader | None = None) -> None:
        """Show a page, with the loader's progress, until `done`."""
        if not done():
            self._hold(page, lambda keys: done(), loader, with_progress=True)

    def ask_score(self, page: Page, announce: Callable[[], None]) -> float | None:
        """Show the overall question's bar under a page, and return its score, or None if the control is lost.

        Space or a click confirms it, but only once the marker has moved, or a hasty one would pass for a score of 50.
        """
        self.fetch_control()
        self._set_page_bar(self.screens.words.overall_labels)
        self.centre()
        announce()
        moved = False
        with self.control.clicks() as clicked:
            while self.control.connected():
                keys = self._show_with_bar(page)
                self.score = self.control.read(keys)
                moved |= abs(self.score - MIDDLE) >= TREMOR
                if clicked() or Qt.Key.Key_Space in keys:
                    if moved:
                        return self.score
                    page = replace(page, footer=self.screens.words.overall_unmoved)
        return None

    def fetch_control(self) -> None:
        """Where the system does not let the pointer be moved, have the subject bring it to the middle."""
        if self.control.stranded() is not None:
            self._set_page_bar(self.screens.words.labels)
        while (score := self.control.stranded()) is not None:
            self.score = score
            self._show_with_bar(self.screens.to_the_middle)

    def set_bar(self, bar: Box, *, over_picture: bool, labels: Sequence[str] = ()) -> None:
        self._bar = bar
        labels = labels or self.screens.words.labels
        self._bar_image.set(pages.paint_bar(labels, bar, self.screens.fonts, over_picture=over_picture))
        self._marker.set(pages.paint_marker(bar))

    def centre(self) -> None:
        self.check_cancelled(self.window.pump())
        self.control.centre()
        self.score = MIDDLE

    def draw_video(self, textures: Sequence[int] | None, *, lit: bool = False) -> None:
        """`lit` is the state of the sync patch, if there is one."""
        self.canvas.begin(self.window.pixels)
        if textures:
            self.canvas.picture(textures)
        self._draw_slider()
        if self._sync_patch:
            self.canvas.box(patch_box(self.window.pixels), pages.WHITE * lit)
        self._finish()

    def _hold(
        self, page: Page, done: Callable[[list[int]], bool], loader: Loader | None, *, with_progress: bool
    ) -> None:
        drawn_at, asked = -math.inf, False
        while True:
            if time.monotonic() > drawn_at + _REDRAW_SECONDS or asked != self.asking:
                drawn_at, asked = time.monotonic(), self.asking
                self.show(page, loader.share if loader and with_progress else None)
            if loader and not loader.done:
                loader.advance(2 * _POLL_SECONDS)
            else:
                time.sleep(_POLL_SECONDS)
            if done(self.check_cancelled(self.window.pump())):
                return

    def _set_page_bar(self, labels: Sequence[str]) -> None:
        screen = self.window.pixels
        self.set_bar(
            Box(0, pages.page_bar_top(screen), screen[0], bar_height(screen)), over_picture=False, labels=labels
        )

    def _show_with_bar(self, page: Page) -> list[int]:
        """Returns the keys that were pressed meanwhile."""
        self._begin_page(page)
        self._draw_slider()
        self._finish()
        self.window.swap()
        time.sleep(_POLL_SECONDS)
        return self.check_cancelled(self.window.pump())

    def _begin_page(self, page: Page) -> None:
        screen = self.window.pixels
        if self._painted != (page, screen):
            self._painted = (page, screen)
            self._page_image.set(pages.paint_page(page, screen, self.screens.fonts))
            self._focus_notice.set(pages.paint_notice(self.screens.words.focus_lost, screen, self.screens.fonts))
        self.canvas.begin(screen)
        self.canvas.sprite(self._page_image, 0, 0)
        if not self.window.isActive():  # taking it back here would keep the operator from the console
            self.canvas.sprite(self._focus_notice, 0, 0)

    def _draw_slider(self) -> None:
        self.canvas.sprite(self._bar_image, self._bar.width // 2 - self._bar_image.size[0] // 2, self._bar.top)
        x, y = pages.marker_centre(self._bar, self.score)
        self.canvas.sprite(self._marker, x - self._marker.size[0] // 2, y - self._marker.size[1] // 2)

    def _finish(self) -> None:
        if self._notice.size[0] != self.window.pixels[0]:  # painted ahead, as there is no time for it in a trial
            self._notice.set(pages.paint_notice(self.screens.words.leave, self.window.pixels, self.screens.fonts))
        if self.asking:
            self.canvas.sprite(self._notice, 0, 0)
        self.canvas.finish()
