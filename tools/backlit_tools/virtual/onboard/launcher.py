"""Runs a script on the emulated Pico under `sim --run`, and tells the host how it ends."""

import _thread
import sys
import time

_MARK = "\x1e"
_USB_MS = 100  # what is printed before the host has opened the port is lost


class _Overlay:
    """A built-in module, which cannot be changed, with some of its names replaced."""

    def __init__(self, module: object, **changes: object) -> None:
        self._module, self._changes = module, changes

    def __getattr__(self, name: str) -> object:
        return self._changes.get(name) or getattr(self._module, name)


def _print_caught(error: BaseException, file: object = sys.stdout) -> None:
    """To the host, any other traceback is that of a failed callback."""
    if file is sys.stdout or file is sys.stderr:
        print(_MARK + "caught")
    sys.print_exception(error, file)


def _refuse_thread(*arguments: object) -> None:
    message = "the second core is not modelled by the emulator; threads run without --emulate"
    print(_MARK + "failed", message)
    raise NotImplementedError(message)


def launch(scope: dict, path: str, name: str, overlays: "list[str]") -> None:
    time.sleep_ms(_USB_MS)
    if "sys" in overlays:
        sys.modules["sys"] = _Overlay(sys, print_exception=_print_caught)
    if "_thread" in overlays:
        sys.modules["_thread"] = _Overlay(_thread, start_new_thread=_refuse_thread)
    try:
        with open(path) as file:
            code = compile(file.read(), name, "exec")
        exec(code, scope)
    except SystemExit as exit:
        if exit.args and exit.args[0]:
            print(_MARK + "failed sys.exit(%r)" % (exit.args[0],))
    except KeyboardInterrupt:
        print(_MARK + "interrupted")
        raise
    print(_MARK + "ended")
