"""The one command language: what `backlit set` asks for, and what `backlit status` is told."""

import gc

from backlit_controller import faults, features, settings
from backlit_controller.light import FULL, STREAM

if False:  # for the type checker
    from backlit_controller.protocols import Host, Section


def answer(host: "Host", request: "Section") -> "Section":
    try:
        if request.get("set"):
            _set(host, request["set"])
        if request.get("clear_faults"):
            faults.clear(host.supervisor.watches, host.status)
    except (ValueError, OSError) as error:
        return {"error": str(error)}
    status = _report(host)
    faults.report(status, host.supervisor.watches, host.board.panel, host.status)
    for part in host.parts:
        if hasattr(part, "report"):
            part.report(status)
    return status


def _set(host: "Host", changes: object) -> None:
    """All are checked first, so that a refusal changes nothing."""
    if not isinstance(changes, dict):
        raise ValueError("set: give an object of settings")
    owners, of_light = features.keys_in("set"), {}
    given = {name: keys for name, keys, _ in features.named_by(host.config)}
    for key, value in changes.items():
        if key not in owners:
            settings.check(key, value)
            of_light[key] = value
        elif owners[key] not in given:
            raise ValueError('%s: the deployed board file has no "%s"' % (key, owners[key]))
        elif given[owners[key]][0] in host.status.left_out:
            raise ValueError("%s: the %s were left out, for too little heap" % (key, owners[key]))
    parts = [part for part in host.parts if hasattr(part, "change")]
    for part in parts:
        part.check(changes)
    host.light.change(of_light)
    for part in parts:
        part.change(changes)


def _report(host: "Host") -> "Section":
    status, light, panel = host.status, host.light, host.board.panel
    current_ma = panel.current_ma()
    gc.collect()
    return {
        "name": host.config["name"],
        "state": light.state,
        "source": status.source if light.state == STREAM else None,
        "fps": status.fps,
        "received": status.received,
        "shown": status.shown,
        "dropped": status.dropped,
        "bad": status.bad,
        "not_shown": status.traces(),
        "panel": {"width": panel.width, "height": panel.height, "color": bool(panel.color)},
        "inputs": host.config["inputs"],
        "current_ma": None if current_ma is None else round(current_ma, 1),
        "limiting": panel.limiting,
        "derating": round(host.supervisor.derating / FULL, 2),
        "chips": [
            {"part": entry["part"], "devices": chip.settings.devices}
            for entry, chip in zip(host.config["chips"], host.board.chips)
        ],
        "bus_errors": status.bus_errors,
        "restores": status.restores,
        "free_heap": gc.mem_free(),
        "settings": {key: light.settings[key] for key in settings.LIVE},
        "problem": status.problem(light.settings.problem()),
        "left_out": status.left_out,
        # Programs can count on these keys, which features fill in.
        "address": None,
        "enabled": None,
        "adjust": None,
        "temperature_c": None,
    }
