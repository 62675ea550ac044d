"""Makes the packets that never change, Home Assistant's among them. It is unloaded after."""

import json

from backlit import __version__
from backlit_controller.features.mqtt.link import KEEP_ALIVE_S, counted, packet, publication

if False:  # for the type checker
    from backlit.panel import Panel
    from backlit_controller.protocols import Host, Part, Section

_CONNECT, _SUBSCRIBE = 0x10, 0x82
_USER, _PASSWORD, _WILL_RETAINED, _WILL, _CLEAN_SESSION = 0x80, 0x40, 0x20, 0x04, 0x02
_LEAST_ROWS = 5  # for a notice
_RUNNING_BYTES = 3000  # the objects, the small packets, and the names that this module leaves


def parts(host: "Host") -> "list[Part]":
    from machine import unique_id

    from backlit_controller.features.mqtt.bridge import Bridge
    from backlit_controller.features.mqtt.link import Link
    from backlit_controller.features.mqtt.state import State
    from backlit_controller.network import wifi_file

    config, board_id = host.config, unique_id().hex()
    given, topic = config["mqtt"], _topic(config, board_id)
    user, password = wifi_file.secret("mqtt_user"), wifi_file.secret("mqtt_password")
    if password and not user:
        raise ValueError('%s has an "mqtt_password" but no "mqtt_user"' % wifi_file.PATH)
    scenes = config["scenes"] if "scenes" in host.running else []
    greeting = [_subscription(topic, given["discovery"])]
    if given["discovery"]:
        greeting.append(_announcement(config, scenes, host.board.panel, board_id))
    login = _login(board_id, topic, user, password)
    link = Link(given, host.network(), host.status.problems, login)
    return [Bridge(host, link, State(host, _effects(scenes)), topic, greeting)]


def heap_bytes(config: "Section", panel: "Panel") -> int:
    scenes = config.get("scenes", [])
    announced = config["mqtt"]["discovery"] and _announcement(config, scenes, panel, "0" * 16)
    return _RUNNING_BYTES + len(announced or b"")


def _topic(config: "Section", board_id: str) -> str:
    return config["mqtt"].get("topic") or "backlit/" + board_id


def _login(board_id: str, topic: str, user: str, password: str) -> bytes:
    """With a clean session, the broker keeps no notices to ring late."""
    flags = _CLEAN_SESSION | _WILL | _WILL_RETAINED | _USER * bool(user)
    flags |= _PASSWORD * bool(password)
    fields = ("backlit" + board_id, topic + "/availability", "offline", user, password)
    head = counted("MQTT") + bytes([4, flags, 0, KEEP_ALIVE_S])
    return packet(_CONNECT, head + b"".join([counted(field) for field in fields if field]))


def _subscription(topic: str, discovery: "str | None") -> bytes:
    """At QoS 0, which never delivers a message twice."""
    filters = [topic + "/" + leaf for leaf in ("light", "text", "notify", "command", "value/+")]
    if discovery:
        filters.append(discovery + "/status")
    return packet(_SUBSCRIBE, b"\0\1" + b"".join([counted(each) + b"\0" for each in filters]))


def _effects(scenes: "list[Section]") -> "list[str]":
    """Each scene's name, or else its number and kind, and last "auto"."""
    if not scenes:
        return []
    from backlit_controller.features.scenes import AUTO, kind_of

    names = []
    for index, entry in enumerate(scenes):
        kind = entry.get("effect", ".")
        names.append(
            entry.get("name") or "%d %s" % (index, kind_of(entry) if "." in kind else kind)
        )
    return names + [AUTO]


def _announcement(
    config: "Section", scenes: "list[Section]", panel: "Panel", board_id: str
) -> bytes:
    """The keys are Home Assistant's own abbreviations, since this stays on the heap."""
    topic, unique = _topic(config, board_id), "backlit_" + board_id
    components = {}
    for key, (platform, options) in _components(config, scenes, panel, topic).items():
        # The platform alone removes what an earlier board file had.
        components[key] = {"p": platform}
        if options:
            components[key].update(options, uniq_id=unique + "_" + key)
    model = ", ".join(sorted({entry["part"] for entry in config["chips"]}))
    device = {"ids": unique, "name": config["name"], "mf": "backlit", "mdl": model}
    message = {
        "dev": device | {"sw": __version__},
        "o": {"name": "backlit"},
        "avty_t": topic + "/availability",
        "stat_t": topic + "/state",
        "cmps": components,
    }
    where = "%s/device/%s/config" % (config["mqtt"]["discovery"], unique)
    return publication(where, json.dumps(message, separators=(",", ":")), True)


def _components(
    config: "Section", scenes: "list[Section]", panel: "Panel", topic: str
) -> "dict[str, tuple[str, Section | None]]":
    light: Section = {"name": None, "schema": "json", "cmd_t": topic + "/light"}
    light.update(sup_clrm=["brightness"], flash=False, transition=False)
    if scenes:
        effects = _effects(scenes)
        light.update(effect=True, fx_list=effects[-1:] + effects[:-1])
    notice = {"name": "Notice", "cmd_t": topic + "/notify"}
    text = {"name": "Text", "cmd_t": topic + "/text", "val_tpl": "{{value_json.text}}"}
    problem = {
        "dev_cla": "problem",
        "val_tpl": "{{'ON' if value_json.problem else 'OFF'}}",
        "json_attr_t": topic + "/state",
        "json_attr_tpl": "{{{'cause':value_json.problem}|tojson}}",
    }
    current = _sensor("current", "current_ma", "mA")
    temperature = _sensor("temperature", "temperature_c", "°C")
    return {
        "light": ("light", light),
        "notice": ("notify", notice if scenes and panel.height >= _LEAST_ROWS else None),
        "text": ("text", text if any(["text" in entry for entry in scenes]) else None),
        "current": ("sensor", None if panel.current_ma() is None else current),
        "temperature": ("sensor", temperature if "ntc" in config["controller"] else None),
        "problem": ("binary_sensor", problem),
    }


def _sensor(kind: str, key: str, unit: str) -> "Section":
    reading = "{{value_json.%s}}" % key
    return {"dev_cla": kind, "stat_cla": "measurement", "unit_of_meas": unit, "val_tpl": reading}
