"""The source of the lowest rank: it draws the scenes whenever no sender has the panel."""

import time

from micropython import const

from backlit_controller.features.scenes.playlist import CHOICES, Playlist
from backlit_controller.features.scenes.stage import Stage
from backlit_controller.light import DARK, IDLE
from backlit_controller.status import COUNTER_MASK

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.panel import Panel
    from backlit.protocols import Ticks
    from backlit_controller.features.scenes.timekeeper import Timekeeper
    from backlit_controller.light import Light
    from backlit_controller.network.ntp import Ntp
    from backlit_controller.protocols import Section
    from backlit_controller.status import Status

_FRAME_MS = const(16)


class Player:
    def __init__(
        self, config: "Section", panel: "Panel", light: "Light", status: "Status",
        chores: "list[Callable[[Ticks], None]]",
    ) -> None:  # fmt: skip
        """It adds its own chores, and has to be polled after the senders' sources."""
        self._light, self._status = light, status
        self._time: Timekeeper | None = None
        self._ntp: Ntp | None = None
        if "time" in config:
            self._keep_time(config, chores)
        self._playlist = Playlist(config["scenes"], light.settings)
        self._stage = Stage(panel, self._playlist, self._time)
        if "next" in config["controller"]:
            from backlit_controller.features.scenes.button import Button

            chores.append(Button(config["controller"]["next"], self._playlist).poll)
        self._received = self._drawn = self._drawn_before = self._fps = 0
        self._is_playing = False
        self._drawn_ms = self._second_ms = time.ticks_ms()

    def poll(self) -> None:
        light = self._light
        if light.state == DARK:
            light.follow_settings(wake=True)
        # The light hears of a sender's frame only after every source has been polled.
        if light.state != IDLE or self._received != self._status.received:
            self._received = self._status.received
            if self._is_playing:
                self._is_playing = False
                self._stage.clear()
            return
        now_ms = time.ticks_ms()
        if not self._is_playing:
            self._is_playing, self._second_ms, self._drawn_before = True, now_ms, self._drawn
        elif time.ticks_diff(now_ms, self._drawn_ms) < _FRAME_MS:
            return
        self._stage.draw(now_ms)
        light.changed = True
        self._count_frame(now_ms)

    def close(self) -> None:
        self._stage.clear()
        if self._ntp:
            self._ntp.close()

    def change(self, settings: "Section") -> None:
        """Take the settings that are the scenes', and pass on the rest. A refusal changes none."""
        choices = {key: settings.pop(key) for key in CHOICES if key in settings}
        self._playlist.check(choices)
        unix_ms = None
        if "time" in settings:
            if self._time is None:
                raise ValueError("time: the board file has no clock among its scenes")
            unix_ms = self._time.check(settings.pop("time"))
        self._light.change(settings)
        self._playlist.choose(choices)
        if self._time and unix_ms:
            self._time.set(unix_ms, "pc")

    def report(self, status: "Section") -> None:
        status["scenes"] = self._playlist.report() | {"drawn": self._drawn}
        if self._time:
            status["time"] = self._time.report()
        if status["state"] == IDLE:
            status["state"], status["fps"] = "scenes", self._fps

    def _keep_time(self, config: "Section", chores: "list[Callable[[Ticks], None]]") -> None:
        from backlit_controller.features.scenes.timekeeper import Timekeeper

        self._time = Timekeeper(config["time"].get("zone", "UTC0"), config["time"].get("until", ()))
        chores.append(self._time.poll)
        if "ntp" in config["time"]:
            joins = not any([name in config["inputs"] for name in ("ddp", "e131", "artnet")])
            try:
                from backlit_controller.network.ntp import Ntp

                self._ntp = Ntp(config["time"]["ntp"], self._time, joins)
                chores.append(self._ntp.poll)
            except ImportError:
                self._time.ntp_problem = "NTP is off: this board has no Wi-Fi"
            except (OSError, RuntimeError, ValueError) as error:
                self._time.ntp_problem = "NTP is off: %s" % error

    def _count_frame(self, now_ms: "Ticks") -> None:
        self._drawn_ms, self._drawn = now_ms, self._drawn + 1 & COUNTER_MASK
        passed_ms = time.ticks_diff(now_ms, self._second_ms)
        if passed_ms >= 1000:
            self._fps = (self._drawn - self._drawn_before & COUNTER_MASK) * 1000 // passed_ms
            self._drawn_before, self._second_ms = self._drawn, now_ms
