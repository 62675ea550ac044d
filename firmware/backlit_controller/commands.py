"""The one command language: what `backlit set` asks for, and what `backlit status` is told."""

import gc

from backlit import __version__
from backlit.checks import refuse, refuse_unknown
from backlit_controller import faults, features, settings
from backlit_controller.light import FULL, STREAM

if False:  # for the type checker
    from backlit_controller.protocols import Feature, Host, Section

_OWN = ("set", "clear_faults")
_SETTABLE = ("set", "saved", "setting")


def answer(host: "Host", request: "Section") -> "Section":
    try:
        if not isinstance(request, dict):
            refuse("command", request, 'an object, such as {"set": {"brightness": 0.5}}')
        if request:
            obey(host, request)
    except (ValueError, OSError) as error:
        return {"error": str(error)}
    # To collect takes a Pico 19 ms, which a value every second would show as a stutter.
    if not (request and host.status.free_heap):
        gc.collect()
        host.status.free_heap = gc.mem_free()
    status = _report(host)
    faults.report(status, host.supervisor.watches, host.board.panel, host.status)
    for part in host.parts:
        if hasattr(part, "report"):
            part.report(status)
    return status


def obey(host: "Host", request: "Section") -> None:
    """Without the status, which takes far longer. A refusal raises, and has changed nothing."""
    given = request.get("set") or {}
    if not isinstance(given, dict):
        raise ValueError("set: give an object of settings")
    changes, owners = dict(given), host.command_owners
    for key in request:
        if key in owners:
            _need(host, owners[key], key)
            changes[key] = request[key]
        elif key not in _OWN:
            refuse("command", key, "one of " + ", ".join(sorted(list(_OWN) + list(owners))))
    saved = {}
    for key, value in given.items():
        if key in settings.LIVE:
            settings.check(key, value, key)
        else:  # to list the owners takes a Pico 20 ms
            owners = host.set_owners = host.set_owners or features.keys_in(*_SETTABLE)
            if key not in owners:
                refuse_unknown(str(key), list(settings.LIVE) + list(owners))
            feature = _need(host, owners[key], key)
            if key not in getattr(feature, "SETTINGS", ()):
                continue
            feature.check_setting(key, value, key)
        saved[key] = value
    parts = [part for part in host.parts if hasattr(part, "change")]
    for part in parts:
        part.check(changes)
    if saved:
        host.light.change(saved)
    for part in parts:
        part.change(changes)
    if request.get("clear_faults"):
        faults.clear(host.supervisor.watches, host.status)


def _need(host: "Host", name: str, key: str) -> "Feature":
    """The feature that owns the key, running."""
    if name not in host.running:
        if name in features.on_demand(host.config):
            if not host.start(name, True):
                raise ValueError("%s: too little heap is left for it" % key)
        elif name in [each for each, _, _ in features.named_by(host.config)]:
            raise ValueError("%s: the %s were left out, for too little heap" % (key, name))
        else:
            for prefix, owner in features.keys_in("chips").items():
                if owner == name:
                    raise ValueError("%s: only %sx chips can do this" % (key, prefix))
            lack = next(keys for each, keys, _ in features.FEATURES if each == name).split()[0]
            raise ValueError('%s: the deployed board file has no "%s"' % (key, lack))
    return features.load(name)


def _report(host: "Host") -> "Section":
    status, light, panel = host.status, host.light, host.board.panel
    current_ma = panel.current_ma()
    return {
        "name": host.config["name"],
        "id": status.id.hex(),
        "version": __version__,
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
        "free_heap": status.free_heap,
        "settings": {key: light.settings[key] for key in host.setting_keys},
        "problem": status.problem(light.settings.problem()),
        "left_out": status.left_out,
        # Programs can count on these keys, which features fill in.
        "address": None,
        "enabled": None,
        "adjust": None,
        "temperature_c": None,
        "follows": False,
        "input_hz": None,
    }
