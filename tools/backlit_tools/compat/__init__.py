"""What CPython lacks to import the library and the firmware unchanged."""

import builtins
import gc
import sys
import traceback

from backlit_tools import paths
from backlit_tools.compat import clock, framebuf, micropython, viper


def install() -> None:
    """Make `backlit` and `backlit_controller` importable, with MicroPython's own modules."""
    if sys.modules.get("micropython") is micropython:
        return
    sys.modules.update(micropython=micropython, framebuf=framebuf)
    vars(builtins).update(viper.TYPES)
    vars(gc).update(mem_free=lambda: None, threshold=lambda _: None)  # no fixed heap here
    vars(sys).update(
        print_exception=lambda error, file=None: traceback.print_exception(error, file=file)
    )
    sys.path += [str(paths.LIB), str(paths.FIRMWARE)]
    clock.extend_time()
