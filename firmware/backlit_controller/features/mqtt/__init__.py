"""Commands and state through an MQTT broker, and one device for Home Assistant."""

if False:  # for the type checker
    from backlit.panel import Panel
    from backlit_controller.protocols import Checks, Host, Part, Section, SizeOf


def check(config: "Section", checks: "Checks") -> None:
    from backlit_controller.features.mqtt import checking

    checking.check(config, checks)


def imports(config: "Section") -> "list[str]":
    return [__name__ + ".bridge"]


def heap_bytes(config: "Section", panel: "Panel", size_of: "SizeOf") -> int:
    from backlit_controller.features.mqtt import starting

    return starting.heap_bytes(config, panel)


def start(host: "Host") -> "list[Part]":
    try:
        host.network()  # first, since a board without Wi-Fi has no `socket` to import
        from backlit_controller.features.mqtt import starting

        return starting.parts(host)
    except ValueError as error:
        host.status.problems["mqtt"] = "MQTT is off: %s" % error
        return []
