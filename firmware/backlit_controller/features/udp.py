"""DDP, E1.31 and Art-Net, which share the Wi-Fi link and one frame."""

from backlit.checks import integer, refuse

if False:  # for the type checker
    from backlit_controller.protocols import Arbiter, Checks, Section, Source


def check(inputs: "Section", checks: "Checks") -> None:
    ports: dict[int, str] = {}
    for name, options, universes in (
        ("artnet", {"port": 6454, "universe": 0, "slots": 510}, (0, 32767)),
        ("ddp", {"port": 4048}, None),
        ("e131", {"port": 5568, "universe": 1, "slots": 510}, (1, 63999)),
    ):
        where, given = "inputs." + name, inputs.get(name, False)
        if given is False:
            inputs.pop(name, None)
            continue
        if given is not True:
            options.update(checks.section(where, given, "", " ".join(options)))
        inputs[name] = options
        port = integer(where + ".port", options["port"], 0, 65535)
        if port and ports.setdefault(port, where) != where:
            refuse(where + ".port", port, "a free port: %s has this one" % ports[port])
        if universes:
            integer(where + ".universe", options["universe"], *universes)
            integer(where + ".slots", options["slots"], 1, 512)


def start(config: "Section", arbiter: "Arbiter") -> "Source | None":
    try:
        from backlit_controller.features.udp_line import UdpSource

        return UdpSource(config, arbiter)
    except ImportError as error:
        cause = "this board has no Wi-Fi (%s)" % error
    except (OSError, RuntimeError, ValueError) as error:
        cause = str(error)
    arbiter.status.input_problem = "network inputs are off: " + cause
    return None
