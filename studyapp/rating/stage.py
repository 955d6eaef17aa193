"""The subject's screens: pages that wait for Space, the loading screen, and the picture."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

from PySide6.QtCore import Qt

from studyapp.player.screen.drawing import Canvas, Sprite
from studyapp.player.screen.layout import patch_box
from studyapp.player.screen.window import Window
from studyapp.rating import pages
from studyapp.rating.controls import Control
from studyapp.rating.pages import Page
from studyapp.rating.screens import Screens

_ASKING_SECONDS = 6.0
_LEAVE_KEYS = (Qt.Key.Key_Y, Qt.Key.Key_Return, Qt.Key.Key_Enter)
_REDRAW_SECONDS = 0.25
_POLL_SECONDS = 0.015


class Stopped(Exception):
    """The session is to end early. The argument says why, for the record."""


class Loader(Protocol):
    @property
    def done(self) -> bool: ...

    @property
    def share(self) -> float: ...

    def advance(self, seconds: float) -> None: ...


class Stage:
    def __init__(
        self, window: Window, control: Control, screens: Screens, stop: threading.Event, *, sync_patch: bool = False
    ) -> None:
        self.window, self.control, self._sync_patch = window, control, sync_patch
        self.canvas = Canvas(software=window.graphics.software)
        self.screens, self._stop = screens, stop
        self._page_image, self._notice, self._focus_notice = Sprite(), Sprite(), Sprite()
        self._painted: object = None
        self._question: object = None
        self._drawn_at = -math.inf
        self._behind_question: Loader | None = None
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

    def show(self, page: Page | None, share: float | None = None) -> None:
        """Put a page or plain grey up, with a progress bar if there is a `share`."""
        if page:
            self._begin_page(page)
        else:
            self.canvas.begin(self.window.pixels)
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

    def wait_until(self, page: Page, done: Callable[[], bool], loader: Loader | None = None) -> bool:
        """Show a page, with the loader's progress, until `done`. Returns whether it had to."""
        if waits := not done():
            self._hold(page, lambda keys: done(), loader, with_progress=True)
        return waits

    def pause(
        self,
        until: float | None,
        page: Page | None = None,
        loader: Loader | None = None,
        done: Callable[[], bool] = lambda: False,
    ) -> None:
        """Show a page, or plain grey, until that time by `time.monotonic` or until `done`."""
        self._hold(page, lambda keys: done() or time.monotonic() >= (until or math.inf), loader, with_progress=False)

    @contextmanager
    def loading(self, loader: Loader | None) -> Iterator[None]:
        """Within this block, `show_asking` loads instead of idling."""
        self._behind_question = loader
        try:
            yield
        finally:
            self._behind_question = None

    def show_asking(self, page: Page, draw_answer: Callable[[], None], answer: object) -> list[int]:
        """Keep a page up for a moment, and return the keys that were pressed meanwhile. `answer` is what is drawn."""
        question = (page, answer, self.asking)
        if question != self._question or time.monotonic() > self._drawn_at + _REDRAW_SECONDS:
            self._begin_page(page)
            draw_answer()
            self._finish()
            self.window.swap()
            self._question, self._drawn_at = question, time.monotonic()
        _load_or_idle(self._behind_question, _POLL_SECONDS)
        return self.check_cancelled(self.window.pump())

    def draw_video(
        self, textures: Sequence[int] | None, draw_answer: Callable[[float], None], score: float, *, lit: bool = False
    ) -> None:
        """`lit` is the state of the sync patch, if there is one."""
        self.canvas.begin(self.window.pixels)
        if textures:
            self.canvas.picture(textures)
        draw_answer(score)
        if self._sync_patch:
            self.canvas.box(patch_box(self.window.pixels), pages.WHITE * lit)
        self._finish()

    def _hold(
        self, page: Page | None, done: Callable[[list[int]], bool], loader: Loader | None, *, with_progress: bool
    ) -> None:
        drawn_at, asked = -math.inf, False
        while True:
            if time.monotonic() > drawn_at + _REDRAW_SECONDS or asked != self.asking:
                drawn_at, asked = time.monotonic(), self.asking
                self.show(page, loader.share if loader and with_progress else None)
            _load_or_idle(loader, 2 * _POLL_SECONDS)
            if done(self.check_cancelled(self.window.pump())):
                return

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

    def _finish(self) -> None:
        self._question = None
        if self._notice.size[0] != self.window.pixels[0]:  # painted ahead, as there is no time for it in a trial
            self._notice.set(pages.paint_notice(self.screens.words.leave, self.window.pixels, self.screens.fonts))
        if self.asking:
            self.canvas.sprite(self._notice, 0, 0)
        self.canvas.finish()


def _load_or_idle(loader: Loader | None, seconds: float) -> None:
    if loader and not loader.done:
        loader.advance(seconds)
    else:
        time.sleep(_POLL_SECONDS)
