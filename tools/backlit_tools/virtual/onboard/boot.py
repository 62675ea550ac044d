"""Starts a program on the virtual board, and tells the host how it is doing."""

import json
import select
import sys
import time

from . import clock, link, port

if False:  # for the type checker
    from typing import Any

_TICK_NS = 4_000_000
_REPORT_NS = 200_000_000


class _Reporter:
    """Lets the host pace the clock, and passes on the program's status and the host's wishes."""

    def __init__(self, scope: dict) -> None:
        self.due_ns = 0
        self._scope = scope
        self._report_ns = 0
        self._wishes = 0
        self._controller: Any = None
        self.ended = False

    def fire(self) -> None:
        self.due_ns = clock.now_ns() + _TICK_NS
        self._wishes |= link.current.request(link.TICK, 0, 0, 0)
        if self._controller and not self.ended:
            return
        if self._wishes or self.due_ns > self._report_ns:
            try:
                self._look_at_program()
            except MemoryError:  # it has locked the heap
                pass

    def _look_at_program(self) -> None:
        status = {}
        for value in list(self._scope.values()):
            if type(value).__name__ == "Controller" and hasattr(value, "_round_ms"):
                if not self.ended:
                    # Its status reads the chips, which is safe only between frames.
                    self._controller = value
                    value._chores.append(self._chore)
                    return
            elif type(value).__name__ == "Panel":
                status["limiting"] = value.limiting
        self.send({"status": status})

    def _chore(self, now_ms: int) -> None:
        if self._wishes or clock.now_ns() > self._report_ns:
            request = {"clear_faults": self._wishes & link.CLEAR_FAULTS}
            ports = self._controller._inputs.ports
            self.send({"status": self._controller._command(request), "ports": ports})

    def send(self, report: dict) -> None:
        report["wishes"], self._wishes = self._wishes, 0
        self._report_ns = clock.now_ns() + _REPORT_NS
        link.current.request(link.REPORT, 0, 0, 0, json.dumps(report).encode())


class _Poll:
    """`select.poll`, waiting in the board's time. asyncio sleeps here."""

    def __init__(self) -> None:
        self._poll = poll = select.poll()
        self.register, self.modify, self.unregister = poll.register, poll.modify, poll.unregister

    def _wait(self, timeout_ms: int) -> None:
        while timeout_ms and not self._poll.poll(0):
            clock.sleep_ms(1)
            timeout_ms -= 1

    def poll(self, timeout_ms: int = -1) -> "Any":
        self._wait(timeout_ms)
        return self._poll.poll(0)

    def ipoll(self, timeout_ms: int = -1, flags: int = 0) -> "Any":
        self._wait(timeout_ms)
        return self._poll.ipoll(0, flags)


def _patched(module: "Any", changes: dict) -> "Any":
    members = {name: getattr(module, name) for name in dir(module) if name[0] != "_"}
    members.update(changes)
    return type(module.__name__, (), members)


def _use_virtual_time() -> None:
    if sys.implementation.name != "micropython":
        time.sleep = clock.sleep
        return
    # asyncio's queue reads the real ticks from C, so the virtual ones start from them.
    clock.ticks_period = min(time.ticks_add(0, -1) + 1, 1 << 61)  # 1 << 62 would allocate
    clock.epoch_ms = time.ticks_ms()
    names = "sleep sleep_ms sleep_us ticks_ms ticks_us ticks_add ticks_diff"
    changes = {name: getattr(clock, name) for name in names.split()}
    sys.modules["time"] = sys.modules["utime"] = _patched(time, changes)
    sys.modules["select"] = _patched(select, {"poll": _Poll})


def main(mcu: str, link_fd: int, serial_fd: int, program: str) -> None:
    if sys.implementation.name == "micropython":
        link.current = link.SocketLink(open(link_fd, "r+b"))  # noqa: SIM115
    else:
        import socket

        link.current = link.SocketLink(socket.socket(fileno=link_fd).makefile("rwb"))
    link.serial_fd = serial_fd
    _use_virtual_time()
    port.install(mcu)
    sys.path.insert(0, "")
    scope = {"__name__": "__main__"}
    reporter = _Reporter(scope)
    clock.alarms.append(reporter)
    error = None
    try:
        with open(program) as file:
            code = compile(file.read(), program, "exec")
        exec(code, scope)
        for value in scope.values():
            if type(value).__name__ == "Controller":
                error = value.error
    except SystemExit as exit:
        error = exit.args[0] if exit.args and exit.args[0] else None
    except BaseException as raised:
        sys.print_exception(raised)
        error = "%s: %s" % (type(raised).__name__, raised)
    reporter.ended = True
    reporter.send({"ended": True, "error": error and str(error)})
    while True:  # as on a board, the hardware carries on
        clock.sleep_ms(100)
