"""Checks a board file's "mqtt". No message quotes the host, which may hold a password."""

from backlit.checks import integer, refuse

if False:  # for the type checker
    from backlit_controller.protocols import Checks, Section

_SECRETS = 'mqtt: the user and the password go in wifi.json, as "mqtt_user" and "mqtt_password"'
_PLAIN_PORT, _TLS_PORT = 1883, 8883
_TOPIC_LETTERS = 64


def check(config: "Section", checks: "Checks") -> None:
    given = config["mqtt"]
    if isinstance(given, str):
        given = {"host": given}
    if isinstance(given, dict) and any(["user" in key or "pass" in key for key in given]):
        raise ValueError(_SECRETS)
    config["mqtt"] = mqtt = checks.section("mqtt", given, "host", "port topic discovery")
    _check_broker(mqtt, checks)
    if "topic" in mqtt:
        mqtt["topic"] = _topic("mqtt.topic", mqtt["topic"])
    if mqtt.get("discovery", True) is True:
        mqtt["discovery"] = "homeassistant"
    elif mqtt["discovery"] is not False:
        mqtt["discovery"] = _topic("mqtt.discovery", mqtt["discovery"])


def _check_broker(mqtt: "Section", checks: "Checks") -> None:
    """It may be written as a URL, such as mqtt://broker:1883."""
    typed = mqtt["host"].strip().lower() if isinstance(mqtt["host"], str) else ""
    if "@" in typed:
        raise ValueError(_SECRETS)
    scheme, _, server = typed.rstrip("/").rpartition("://")
    host, _, port = server.partition(":")
    host = host.rstrip(".")
    numbers = [int(part) for part in host.split(".") if part.isdigit()]
    is_mistyped = len(numbers) > host.count(".") and (len(numbers) != 4 or max(numbers) > 255)
    if is_mistyped or not checks.is_server(host + ":" + port if port else host):
        raise ValueError("mqtt.host: give the broker's name or IPv4 address, in quotes")
    mqtt["host"] = host
    integer("mqtt.port", mqtt.setdefault("port", int(port or _PLAIN_PORT)), 1, 65535)
    if scheme not in ("", "mqtt", "tcp") or mqtt["port"] == _TLS_PORT:
        raise ValueError(
            "mqtt: the board speaks only plain MQTT, without TLS or WebSockets; "
            "give the broker's name, and its plain port, which is usually 1883"
        )
    if port and int(port) != mqtt["port"]:
        raise ValueError("mqtt.port: the host names another port; give it once")


def _topic(where: str, given: object) -> str:
    """Home Assistant gives ~ a meaning, and brokers drop a client for the others."""
    topic = given.strip().strip("/") if isinstance(given, str) else ""
    is_plain = all([" " <= letter < "~" or "\xa0" <= letter < "\ud7ff" for letter in topic])
    if not (0 < len(topic) <= _TOPIC_LETTERS and is_plain) or set(topic) & set("+#$"):
        allowed = 'up to %d letters without + # $ or ~, such as "backlit/hall"' % _TOPIC_LETTERS
        refuse(where, given, allowed)
    return topic
