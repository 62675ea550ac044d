"""Loads a board file, and starts the board that it describes."""

from machine import Pin

from backlit.panel import Panel
from backlit_controller.boardfile import stop, unload

if False:  # for the type checker
    from backlit.chips.contract import Driver
    from backlit.vsync import VSync
    from backlit_controller.protocols import Section

_OFF_LEVELS = {"en": 0, "enable": 1}


def load(path: str) -> "Section":
    """Read and check a board file, touching no pin. Any mistake raises one ValueError."""
    from backlit_controller.boardfile.vouched import read_if_vouched_for

    try:
        config = read_if_vouched_for(path)
        if config is None:
            from backlit_controller.boardfile.plan import read

            config = read(path).config
        return config
    finally:
        unload()


class Board:
    """The hardware, started and dark, behind its Panel."""

    def __init__(self, config: "Section", drawing: bool = True) -> None:
        """Without `drawing`, its Panel lacks the calls that frames and scenes do not need."""
        from backlit_controller.boardfile import assembly  # here, so that it can be unloaded

        self.config = config
        self.chips: list[Driver] = []
        self.vsync: VSync | None = None
        try:
            options = assembly.start_chips(self)
            self.panel = Panel(self.chips, _drawing=drawing, **options)
            unload()
        except BaseException:
            self.deinit()
            raise

    def deinit(self) -> None:
        try:
            stop(self.chips, self.vsync)
        finally:
            self.switch_off()

    def switch_off(self) -> bool:
        """By the pins alone, since a chip may have no driver yet. False if none is wired."""
        wired = False
        for entry in self.config["chips"]:
            for key in _OFF_LEVELS:
                if key in entry:
                    Pin(entry[key], Pin.OUT, value=_OFF_LEVELS[key])
                    wired = True
        return wired
