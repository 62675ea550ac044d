"""Draws the scene whose turn it is, and the cross-fade into it."""

import sys
import time

from micropython import const

from backlit.kernels.mixing import mix
from backlit_controller.features.scenes import close

if False:  # for the type checker
    from typing import Any

    from backlit_controller.features.scenes.playlist import Playlist
    from backlit_controller.protocols import Host, Section

    Scene = Any  # as in protocols.pyi

_USUAL_MS = const(10_000)
_USUAL_FADE_S = 0.5
_REST_MS = const(5000)  # between tries, once every scene has failed


def explain(error: Exception) -> str:
    why = str(error) if isinstance(error, ValueError) else repr(error)
    script = sys.modules.get("backlit_controller.features.scenes.script")
    if isinstance(error, MemoryError):
        why = "too little heap"
    return (script and script.blame(error)) or why


class Stage:
    """Only the scenes that can be seen exist, so a long playlist takes no more heap."""

    def __init__(self, host: "Host", playlist: "Playlist", values: "Any") -> None:
        self._panel = panel = host.board.panel
        self._host, self._playlist, self._values = host, playlist, values
        self._buffer, self._behind = panel.buffer, bytearray(len(panel.buffer))
        self._scene: Scene | None = None
        self._leaving: Scene | None = None  # without one, the fade is from a still picture
        self._index = self._leaving_index = 0
        self._left_ms = self._fade_ms = self._fade_left_ms = 0
        self._ends_with_a_pass = False
        self._clock_ms: Any = 0  # the scenes' own ticks, which stop while they cannot be seen

    def try_each(self) -> None:
        """To find their faults early."""
        for index in range(self._playlist.count):
            close(self._open(index))
        self.clear()

    def draw(self, passed_ms: int) -> None:
        playlist = self._playlist
        self._clock_ms = time.ticks_add(self._clock_ms, passed_ms)
        self._left_ms = max(0, self._left_ms - passed_ms)
        self._fade_left_ms = max(0, self._fade_left_ms - passed_ms)
        if not self._fade_left_ms and self._leaving is not None:
            self._drop_leaving()
        if playlist.jumped:
            self._begin()
        elif not self._left_ms:
            if self._scene is not None:
                playlist.failures.pop(self._index, None)  # it has lasted its turn
            if self._is_free_to_go():
                playlist.advance()
                self._begin()
        if self._scene is not None:
            self._compose()

    def clear(self) -> None:
        """The next `draw` starts its scene afresh, from black."""
        self._drop_leaving()
        close(self._scene)
        self._scene, self._playlist.jumped = None, True

    def rewrite_text(self) -> None:
        if self._scene is not None and self._index == self._playlist.text_index:
            self._scene.next_text = self._playlist.text(self._index)

    def _is_free_to_go(self) -> bool:
        playlist, scene = self._playlist, self._scene
        is_kept = playlist.held == self._index or playlist.upcoming() == self._index
        return scene is None or not (is_kept or getattr(scene, "is_crossing", False))

    def _begin(self) -> None:
        playlist = self._playlist
        if self._scene is None and playlist.jumped:
            self._panel.fill(0)
        mix(self._behind, self._buffer, 256, len(self._behind))
        self._drop_leaving()
        self._leaving, self._leaving_index, self._scene = self._scene, self._index, None
        # A text or a clip that has just ended would be seen to start again.
        if self._fade_left_ms or (self._ends_with_a_pass and not playlist.jumped):
            self._drop_leaving()
        elif not playlist.jumped and hasattr(self._leaving, "stop"):
            self._leaving.stop()  # type: ignore[union-attr]
        playlist.jumped, self._index = False, playlist.index
        self._scene = self._open(self._index)
        if self._scene is None:
            self._skip()
            return
        entry, pass_ms = playlist.entries[self._index], getattr(self._scene, "duration_ms", 0)
        if "seconds" in entry:
            self._left_ms = round(1000 * entry["seconds"])
        else:
            self._left_ms = _USUAL_MS + -_USUAL_MS % (pass_ms or 1)
        self._ends_with_a_pass = bool(pass_ms) and not self._left_ms % pass_ms
        fade_ms = int(1000 * entry.get("fade_s", _USUAL_FADE_S))
        self._fade_ms = self._fade_left_ms = min(fade_ms, self._left_ms)

    def _compose(self) -> None:
        buffer, behind = self._buffer, self._behind
        if self._leaving is not None and self._fade_left_ms:
            if self._try(self._leaving, self._leaving_index):
                mix(behind, buffer, 256, len(behind))
            else:
                self._drop_leaving()
        if not self._try(self._scene, self._index):
            self._skip()
        elif self._fade_left_ms:
            mix(buffer, behind, 256 * self._fade_left_ms // self._fade_ms, len(behind))

    def _open(self, index: int) -> "Scene | None":
        while True:
            scene = None
            try:
                scene = self._start(self._playlist.entries[index], index)
                self._host.need_room()
                return scene
            except Exception as error:
                close(scene)
                if self._leaving is None or not isinstance(error, MemoryError):
                    self._playlist.failures[index] = explain(error)
                    return None
            self._drop_leaving()  # it may fit by itself

    def _start(self, entry: "Section", index: int) -> "Scene":
        """A board loads only the kinds that its scenes have."""
        panel = self._panel
        if "effect" in entry:
            from backlit.effects import Effect

            name = entry["effect"]
            if "." in name:
                from backlit_controller.features.scenes.script import pattern

                name = pattern(name)
            return Effect(panel, name, entry.get("palette"), entry.get("speed", 1), self._clock_ms)
        if "clip" in entry:
            from backlit.clip import Clip

            return Clip(panel, entry["clip"])
        if "script" in entry:
            from backlit_controller.features.scenes.script import Script

            return Script(panel, entry, self._values)
        if "text" in entry:
            words: Any = self._playlist.text(index)
        elif "clock" in entry:
            from backlit_controller.features.scenes.clock import Clock

            words = Clock(entry, self._host.running.get("timekeeping"))
        else:
            from backlit_controller.features.scenes.values import Template

            words = Template(entry, self._values)
        from backlit_controller.features.scenes.sign import Sign

        behind = self._start(entry["behind"], index) if "behind" in entry else None
        return Sign(panel, entry, words, behind)

    def _try(self, scene: "Scene", index: int) -> bool:
        try:
            scene.draw(self._clock_ms)
            return True
        except Exception as error:
            self._playlist.failures[index] = explain(error)
            return False

    def _skip(self) -> None:
        close(self._scene)
        self._scene, self._left_ms = None, 0
        mix(self._buffer, self._behind, 256, len(self._behind))  # and not a half-drawn picture
        if self._playlist.all_fail():
            self._panel.fill(0)
            self._left_ms = _REST_MS

    def _drop_leaving(self) -> None:
        close(self._leaving)
        self._leaving = None
