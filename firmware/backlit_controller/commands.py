"""Answers `backlit status` and `backlit set`. Imported at the first of them."""

import gc

from backlit_controller import faults
from backlit_controller.light import FULL, STREAM
from backlit_controller.settings import LIVE

if False:  # for the type checker
    from backlit_controller.boardfile.board import Board
    from backlit_controller.light import Light
    from backlit_controller.protocols import Section
    from backlit_controller.status import Status
    from backlit_controller.supervisor import Supervisor


class Commands:
    def __init__(
        self, board: "Board", light: "Light", supervisor: "Supervisor", status: "Status"
    ) -> None:
        self._board, self._light, self._supervisor, self._status = board, light, supervisor, status

    def answer(self, request: "Section") -> "Section":
        try:
            if request.get("set"):
                if not isinstance(request["set"], dict):
                    raise ValueError("set: give an object of settings")
                self._change(request["set"])
            if request.get("clear_faults"):
                faults.clear(self._supervisor.watches, self._status)
        except (ValueError, OSError) as error:
            return {"error": str(error)}
        answer = self._report()
        faults.report(answer, self._supervisor.watches, self._board.panel, self._status)
        if self._light.scenes:
            self._light.scenes.report(answer)
        return answer

    def _change(self, settings: "Section") -> None:
        for key in () if self._light.scenes else ("scene", "text", "time"):
            if key in settings:
                if "scenes" in self._status.left_out:
                    raise ValueError(key + ": the scenes were left out, for too little heap")
                raise ValueError(key + ': the deployed board file has no "scenes"')
        (self._light.scenes or self._light).change(settings)

    def _report(self) -> "Section":
        status, light, panel = self._status, self._light, self._board.panel
        current_ma = panel.current_ma()
        not_shown = []
        if status.not_shown:
            from backlit_controller.traces import report

            not_shown = report(status)
        gc.collect()
        answer: Section = {
            "name": self._board.config["name"],
            "state": light.state,
            "source": status.source if light.state == STREAM else None,
            "fps": status.fps,
            "received": status.received,
            "shown": status.shown,
            "dropped": status.dropped,
            "bad": status.bad,
            "not_shown": not_shown,
            "panel": {"width": panel.width, "height": panel.height, "color": bool(panel.color)},
            "inputs": self._board.config["inputs"],
            "current_ma": None if current_ma is None else round(current_ma, 1),
            "limiting": panel.limiting,
            "derating": round(self._supervisor.derating / FULL, 2),
            "chips": [
                {"part": entry["part"], "devices": chip.settings.devices}
                for entry, chip in zip(self._board.config["chips"], self._board.chips)
            ],
            "bus_errors": status.bus_errors,
            "restores": status.restores,
            "free_heap": gc.mem_free(),
            "settings": {key: light.settings[key] for key in LIVE},
            "address": status.address,
            "problem": status.problem(light.settings.problem()),
            "left_out": status.left_out,
            "enabled": None,
            "adjust": None,
            "temperature_c": None,
        }
        for line in light.lines:
            line.report(answer)
        return answer
