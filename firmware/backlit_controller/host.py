"""Starts the board file's features, and is all that they see of the controller."""

import gc

from micropython import const

from backlit_controller import commands, features
from backlit_controller.boardfile import unload
from backlit_controller.settings import LIVE
from backlit_controller.status import Status

if False:  # for the type checker
    from collections.abc import Callable, Sequence
    from typing import Any

    from backlit.protocols import Ticks
    from backlit_controller.arbiter import Arbiter
    from backlit_controller.boardfile.board import Board
    from backlit_controller.light import Light
    from backlit_controller.network import Wifi
    from backlit_controller.protocols import Part, Section
    from backlit_controller.supervisor import Supervisor
    from backlit_controller.window import Window

RESERVE_BYTES = 6144  # for an answer, a datagram or a save
_DATAGRAM_BYTES = const(1536)  # in one piece
_PIECE_BYTES = const(192)  # which take up small gaps, and leave the larger ones to the feature
_PIECES = const(16)  # the rest of the reserve is what the start itself frees as it ends


def _is_short() -> bool:
    free_bytes: int | None = gc.mem_free()  # None on a PC
    return free_bytes is not None and free_bytes < RESERVE_BYTES


class Host:
    # The frame loop supplies these, before any feature starts.
    board: "Board"
    light: "Light"
    supervisor: "Supervisor"
    frames: "Arbiter"
    window: "Window | None"

    def __init__(self, config: "Section") -> None:
        self.config, self.status = config, Status()
        self.parts: list[Part] = []
        self.running: dict[str, Sequence[Part]] = {}  # the features' parts, by feature
        self.command_owners, self.setting_keys = features.keys_in("command"), list(LIVE)
        self.chores: list[Callable[[Ticks], bool | None]] = []  # each fits between two frames
        self.errands: list[Callable[[Ticks], bool | None]] = []  # the chores of eager parts
        self.set_owners: dict[str, str] | None = None  # from the first command that needs them
        self._network: Wifi | None = None
        self._reserve: list[bytearray] = []

    def start_radio(self) -> None:
        """Before the large buffers: an ESP32's heap grows into the memory that Wi-Fi needs."""
        try:
            if features.uses_network(self.config):
                self.network()
        except (MemoryError, ValueError):
            pass  # what needs the network tries again, and reports the cause

    def start_features(self) -> None:
        first_chore = len(self.chores)
        given = {name: keys for name, keys, _ in features.named_by(self.config)}
        for key, name in features.keys_in("setting").items():
            if name in features.on_demand(self.config) and self.light.settings.is_set(key):
                given.setdefault(name, [key])
        for name, _, is_optional in features.FEATURES:
            if name in given:
                unload()  # what the feature before needed for its start
                if not self.start(name, is_optional):
                    self.status.left_out += given[name]
        if self._network:  # before the features' chores, so that they find it up to date
            self.parts.append(self._network)
            self.chores.insert(first_chore, self._network.tend)

    def start(self, name: str, is_optional: bool) -> bool:
        """False if the heap has no room for an optional feature."""
        network = self._network
        try:
            if is_optional:
                self._hold_reserve()
            feature = features.load(name)
            if hasattr(feature, "SETTINGS"):
                self.light.settings.adopt(feature)
                self.light.follow_settings(wake=False)
            self.running[name] = parts = feature.start(self)
            self._attach(parts)
            if hasattr(feature, "SETTINGS"):
                owners = features.keys_in("setting")
                self.setting_keys += [key for key in feature.SETTINGS if key in owners]
        except MemoryError:
            if not is_optional:
                raise
            self._reserve.clear()
            self._network = network
            gc.collect()  # which closes any socket that it had opened
        finally:
            self._reserve.clear()
        return name in self.running

    def close(self, sources: bool = True) -> None:
        """The latest first. Without `sources`, the ports stay open, and Ctrl-C stays off."""
        for part in self.parts[::-1]:
            if sources or not hasattr(part, "poll"):
                self.parts.remove(part)
                if hasattr(part, "close"):
                    part.close()

    def command(self, request: "Section") -> "Section":
        return commands.answer(self, request)

    def obey(self, request: "Section") -> None:
        commands.obey(self, request)

    def network(self) -> "Wifi":
        """The one link. Raises ValueError, with a message for the user, if there can be none."""
        if self._network is None:
            try:
                from backlit_controller.network import Wifi

                self._network = Wifi(self.config)
            except (OSError, RuntimeError) as error:
                raise ValueError(str(error))
        return self._network

    def with_room(self, start: "Callable[..., Any]", *arguments: object) -> "Any":
        """Call `start` with a reserve set aside, which is free again however the call ends."""
        if self._reserve:
            return start(*arguments)
        try:
            self._hold_reserve()
            return start(*arguments)
        finally:
            self._reserve.clear()

    def need_room(self) -> None:
        """Raises MemoryError unless the reserve is free. For a running board, whose free heap lies
        in pieces that may all be too small for `with_room`, and yet serve an answer well.
        """
        if not self._reserve and _is_short():
            gc.collect()
            if _is_short():
                raise MemoryError

    def _hold_reserve(self) -> None:
        self._reserve.append(bytearray(_DATAGRAM_BYTES))
        for _ in range(_PIECES):
            self._reserve.append(bytearray(_PIECE_BYTES))

    def _attach(self, parts: "Sequence[Part]") -> None:
        for part in parts:
            self.parts.append(part)
            if hasattr(part, "poll"):
                self.frames.add_source(part)
            if hasattr(part, "tend"):
                self.chores.append(part.tend)
            if hasattr(part, "is_eager"):
                self.errands.append(part.tend)
