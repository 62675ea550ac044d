"""The order of the checks, and the promise that the LEDs end dark."""

from backlit_controller import load_module
from backlit_controller.boardfile import parts
from backlit_controller.boardfile.hardware import Hardware
from backlit_doctor.examiner import Findings
from backlit_doctor.walk import walk

if False:  # for the type checker
    from collections.abc import Callable

    from backlit_controller.protocols import Section
    from backlit_doctor.examiner import Examiner
    from backlit_doctor.protocols import Emit, Runs

_LINES = ("enable", "adjust", "ntc")
_DARKEN_TRIES = 5


def family(entry: "Section") -> str:
    """The module that examines this entry of `chips`."""
    return "backlit_doctor." + parts.kind(entry).family


def run(config: "Section", fitted: "list[Runs]", emit: "Emit") -> None:
    """Examine a board, and pass each event, a dict, to `emit`. `fitted` has each chip's runs."""
    examination = Examination(config, emit)
    try:
        examination.in_the_dark()
        emit({"phase": "walk"})
        for examiner, runs in zip(examination.examiners, fitted):
            if examination.may_light(examiner):
                attempt(examiner, walk, examiner, runs, config["panel"].get("max_ma"))
                darken(examiner)
            else:
                examiner.cannot_check("LEDs", "not lit, since a check in the dark failed")
    finally:
        examination.end()
    emit({"phase": "done"})


class Examination:
    """Whatever happens, `end` has to follow."""

    def __init__(self, config: "Section", emit: "Emit") -> None:
        self.board, self._emit = Hardware(config), emit
        self.examiners: list[Examiner] = []
        self._vsync = Findings(emit, None)

    def in_the_dark(self) -> None:
        board, config, emit = self.board, self.board.config, self._emit
        emit({"phase": "dark"})
        for index, entry in enumerate(config["chips"]):  # every chip select goes high first
            self.examiners.append(load_module(family(entry)).Checks(board, index, emit))
        for examiner in self.examiners:
            attempt(examiner, examiner.wake)
        if "vsync" in config:
            from backlit_doctor.vsync import examine

            attempt(self._vsync, examine, board, self._vsync)
        if any([key in config.get("controller", ()) for key in _LINES]):
            from backlit_doctor import lines

            findings = Findings(emit, None)  # their own, since the walk does not depend on them
            attempt(findings, lines.examine, config["controller"], findings)
        if "zones" in config.get("inputs", ()):
            _examine_zones(config, Findings(emit, None))
        for examiner in self.examiners:
            if examiner.healthy:
                attempt(examiner, examiner.examine)
            darken(examiner)

    def may_light(self, examiner: "Examiner") -> bool:
        has_vsync = self._vsync.healthy or not parts.kind(examiner.entry).takes_vsync
        return examiner.healthy and has_vsync

    def end(self) -> None:
        for examiner in self.examiners:
            darken(examiner, last=True)
        self.board.deinit()


def _examine_zones(config: "Section", findings: Findings) -> None:
    from backlit_doctor.zones import examine

    zones = config["panel"]["width"] * config["panel"]["height"]
    attempt(findings, examine, config["inputs"]["zones"], zones, findings)


def attempt(findings: Findings, step: "Callable[..., None]", *arguments: object) -> None:
    try:
        step(*arguments)
    except OSError as error:
        advice = "Look for a loose wire or a supply that sags, and run this again."
        findings.check("steady contact", False, "the checks were cut short: %s" % error, advice)


def darken(examiner: "Examiner", last: bool = False) -> None:
    """The last time, not even Ctrl-C stops it."""
    for _ in range(_DARKEN_TRIES):
        try:
            examiner.darken()
            return
        except OSError:
            pass
        except KeyboardInterrupt:
            if not last:
                raise
    if last and examiner.chip is not None:
        examiner.check("ends dark", False, "the chip stopped answering", "Cut the LED supply.")
