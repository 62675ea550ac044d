"""Starts a program on the virtual board, and tells the host how it is doing."""

import builtins
import json
import os
import sys
import time

from . import clock, failure, link, port
from .stdlib import time as board_time

if False:  # for the type checker
    from typing import Any

_TICK_NS = 4_000_000
_REPORT_NS = 200_000_000


class _Reporter:
    """Lets the host pace the clock, and passes on the program's status and the host's wishes."""

    unmaskable = True

    def __init__(self, objects: dict) -> None:
        """`objects` will hold the program's "controller" and "panel", if it has them."""
        self.due_ns = 0
        self._objects = objects
        self._report_ns = 0
        self._wishes = 0
        self._loop: Any = None
        self.ended = False
        self.before_fresh_report: Any = ()

    def fire(self) -> None:
        self.due_ns = clock.now_ns() + _TICK_NS
        self._wishes |= link.current.request(link.TICK, 0, 0, 0)
        if self._wishes:
            for judge in self.before_fresh_report:
                judge()
        if self._loop and self._loop is self._running_loop():
            return
        if self._wishes or self.due_ns > self._report_ns:
            try:
                self._look_at_program()
            except MemoryError:  # it has locked the heap
                pass

    def _running_loop(self) -> "Any":
        return None if self.ended else getattr(self._objects.get("controller"), "_loop", None)

    def _look_at_program(self) -> None:
        if loop := self._running_loop():  # its status reads the chips: safe only between frames
            loop.chores.append(self._chore)
            self._loop = loop
        elif "panel" in self._objects:
            self.send({"status": {"limiting": self._objects["panel"].limiting}}, self.take_wishes())
        else:
            self.send({}, self.take_wishes())

    def _chore(self, now_ms: int) -> None:
        if self._wishes or clock.now_ns() > self._report_ns:
            granted = self.take_wishes()  # first: one that comes during the answer has to wait
            request = {"clear_faults": granted & link.CLEAR_FAULTS}
            try:
                status = self._loop.answer(request)
            except MemoryError:  # a real board is not asked, and would run on
                status = {}
            self.send({"status": status, "ports": self._loop.status.ports}, granted)

    def take_wishes(self) -> int:
        wishes, self._wishes = self._wishes, 0
        return wishes

    def send(self, report: dict, granted: int) -> None:
        report["wishes"] = granted
        self._report_ns = clock.now_ns() + _REPORT_NS
        link.current.request(link.REPORT, 0, 0, 0, json.dumps(report).encode())


def _tell_host(error: str) -> None:
    report = {"error": error, "wishes": 0}
    link.current.request(link.REPORT, 0, 0, 0, json.dumps(report).encode())


def _connect(link_fd: int, serial_fd: int) -> None:
    if sys.implementation.name == "micropython":
        link.current = link.SocketLink(open(link_fd, "r+b"))  # noqa: SIM115
    else:
        import socket

        link.current = link.SocketLink(socket.socket(fileno=link_fd).makefile("rwb"))
    link.serial_fd = serial_fd
    failure.tell_host = _tell_host


class _NotInstalled:
    def __getattr__(self, name: str) -> None:
        raise ImportError(name)


def _as_deployed() -> None:
    """A scene's script has timed loops, and only the board file's alphabets are there."""
    files = os.listdir()
    if "backlit_scripts" in files:
        from .stdlib import busy

        builtins._loop_pass = busy.Loops()  # type: ignore[attr-defined]
    if "wifi.json" in files:  # the one file that the firmware looks for at the root
        open_on_pc = open

        def open_on_board(path: "Any", *arguments: "Any", **options: "Any") -> "Any":
            return open_on_pc(path[1:] if path == "/wifi.json" else path, *arguments, **options)

        builtins.open = open_on_board
    if link.MISSING_FILE in files:
        with open(link.MISSING_FILE) as file:
            for name in file.read().split():
                sys.modules[name] = _NotInstalled()  # type: ignore[assignment]


def _run(program: str, scope: dict) -> None:
    try:
        with open(program) as file:
            code = compile(file.read(), program, "exec")
        exec(code, scope)
    except BaseException as error:
        failure.ended_by(error)


def main(mcu: str, link_fd: int, serial_fd: int, script: "str | None", power_on_s: int) -> None:
    """Without a user's `script`, run main.py with only the stand-ins that the firmware needs."""
    _connect(link_fd, serial_fd)
    clock.power_on_s = power_on_s
    port.install(mcu)
    scope = {"__name__": "__main__"}
    objects: dict[str, Any] = {} if script else scope
    reporter = _Reporter(objects)
    if script:
        from .stdlib import everything, unawaited

        scope["__file__"] = script
        everything.install()
        from . import program  # whose imports must find the stand-ins

        program.follow(objects)
        # It may be the run's last.
        reporter.before_fresh_report = (unawaited.judge_now, program.judge_now)
    else:
        _as_deployed()
        if sys.implementation.name == "micropython":
            sys.modules["time"] = board_time
        else:
            time.sleep = clock.sleep
    sys.path.insert(0, "")
    clock.alarms.append(reporter)
    _run(script or "main.py", scope)
    reporter.ended = True
    if script:
        everything.finish()
        program.judge_now()
    elif error := getattr(scope.get("controller"), "error", None):
        failure.report(str(error))
    reporter.send({"ended": True}, reporter.take_wishes())
    while True:  # as on a board, the hardware carries on
        clock.sleep_ms(100)
