"""Draws the scene whose turn it is, and the cross-fade into it."""

import time

from micropython import const

from backlit.colors import blend

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit_controller.features.scenes.clock import Timekeeper
    from backlit_controller.features.scenes.playlist import Playlist
    from backlit_controller.protocols import Host, Scene, Section

_USUAL_MS = const(10_000)
_USUAL_FADE_S = 0.5
_REST_MS = const(5000)  # between tries, once every scene has failed
_NO_ROOM = "too little heap"


def _close(scene: "Scene | None") -> None:
    if scene is not None and hasattr(scene, "close"):
        scene.close()


class Stage:
    """Only the scenes that can be seen exist, so a long playlist takes no more heap."""

    def __init__(self, host: "Host", playlist: "Playlist", timekeeper: "Timekeeper | None") -> None:
        self._panel = panel = host.board.panel
        self._with_room, self._playlist, self._timekeeper = host.with_room, playlist, timekeeper
        self._buffer, self._behind = panel.buffer, bytearray(len(panel.buffer))
        self._scene: Scene | None = None
        self._leaving: Scene | None = None  # without one, the fade is from a still picture
        self._index = self._leaving_index = 0
        self._left_ms = self._fade_ms = self._fade_left_ms = 0
        self._ends_with_a_pass = False
        self._drawn_ms: Ticks | None = None
        for index in range(playlist.count):  # to find their faults early
            _close(self._open(index))

    def draw(self, now_ms: "Ticks") -> None:
        playlist = self._playlist
        if self._drawn_ms is None:
            self._panel.fill(0)
            playlist.jumped = True
        else:
            self._pass(time.ticks_diff(now_ms, self._drawn_ms))
        self._drawn_ms = now_ms
        if playlist.jumped:
            self._begin()
        elif not self._left_ms and self._is_free_to_go():
            playlist.index = (playlist.index + 1) % playlist.count
            self._begin()
        if self._scene is not None:
            self._compose(now_ms)

    def clear(self) -> None:
        """The next `draw` starts its scene afresh, from black."""
        self._drop_leaving()
        _close(self._scene)
        self._scene = self._drawn_ms = None

    def _pass(self, passed_ms: int) -> None:
        self._left_ms = max(0, self._left_ms - passed_ms)
        self._fade_left_ms = max(0, self._fade_left_ms - passed_ms)
        if not self._fade_left_ms and self._leaving is not None:
            self._drop_leaving()
        if not self._left_ms and self._scene is not None:
            self._playlist.failures.pop(self._index, None)  # it has lasted its turn

    def _is_free_to_go(self) -> bool:
        playlist = self._playlist
        return self._scene is None or (playlist.count > 1 and playlist.held != self._index)

    def _begin(self) -> None:
        playlist = self._playlist
        blend(self._behind, self._buffer, 255)
        self._drop_leaving()
        self._leaving, self._leaving_index, self._scene = self._scene, self._index, None
        # A text or a clip that has just ended would be seen to start again.
        if self._fade_left_ms or (self._ends_with_a_pass and not playlist.jumped):
            self._drop_leaving()
        playlist.jumped, self._index = False, playlist.index
        self._scene = self._open(self._index)
        if self._scene is None:
            self._skip()
            return
        entry, pass_ms = playlist.entry(self._index), getattr(self._scene, "duration_ms", 0)
        if "seconds" in entry:
            self._left_ms = round(1000 * entry["seconds"])
        else:
            self._left_ms = _USUAL_MS + -_USUAL_MS % (pass_ms or 1)
        self._ends_with_a_pass = bool(pass_ms) and not self._left_ms % pass_ms
        fade_ms = int(1000 * entry.get("fade_s", _USUAL_FADE_S))
        self._fade_ms = self._fade_left_ms = min(fade_ms, self._left_ms)

    def _compose(self, now_ms: "Ticks") -> None:
        if self._leaving is not None and self._fade_left_ms:
            if self._try(self._leaving, self._leaving_index, now_ms):
                blend(self._behind, self._buffer, 255)
            else:
                self._drop_leaving()
        if not self._try(self._scene, self._index, now_ms):
            self._skip()
        elif self._fade_left_ms:
            blend(self._buffer, self._behind, 255 * self._fade_left_ms // self._fade_ms)

    def _open(self, index: int) -> "Scene | None":
        try:
            return self._with_room(self._start, self._playlist.entry(index))
        except Exception as error:
            if isinstance(error, MemoryError) and self._leaving is not None:
                self._drop_leaving()  # it may fit by itself
                return self._open(index)
            self._note(index, error)
            return None

    def _start(self, entry: "Section") -> "Scene":
        """A board loads only the kinds that its scenes have."""
        panel = self._panel
        if "effect" in entry:
            from backlit.effects import Effect

            return Effect(panel, entry["effect"], entry.get("palette"), speed=entry.get("speed", 1))
        if "clip" in entry:
            from backlit.clip import Clip

            return Clip(panel, entry["clip"])
        if "text" in entry:
            from backlit_controller.features.scenes.text import line

            return line(entry["text"], entry, panel)
        from backlit_controller.features.scenes.clock import Clock

        assert self._timekeeper is not None
        return Clock(entry, panel, self._timekeeper)

    def _try(self, scene: "Scene | None", index: int, now_ms: "Ticks") -> bool:
        try:
            if scene is not None:
                scene.draw(now_ms)
            return True
        except Exception as error:
            self._note(index, error)
            return False

    def _note(self, index: int, error: Exception) -> None:
        why = str(error) if isinstance(error, ValueError) else repr(error)
        self._playlist.failures[index] = _NO_ROOM if isinstance(error, MemoryError) else why

    def _skip(self) -> None:
        _close(self._scene)
        self._scene, self._left_ms = None, 0
        if len(self._playlist.failures) == self._playlist.count:
            self._panel.fill(0)
            self._left_ms = _REST_MS

    def _drop_leaving(self) -> None:
        _close(self._leaving)
        self._leaving = None
