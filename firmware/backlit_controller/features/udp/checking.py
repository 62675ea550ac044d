"""Checks a board file's DDP, E1.31 and Art-Net inputs."""

from backlit.checks import integer, refuse

if False:  # for the type checker
    from backlit_controller.protocols import Checks, Section


def check(config: "Section", checks: "Checks") -> None:
    inputs = config["inputs"]
    ports: dict[int, str] = {}
    for name, options, universes in (
        ("artnet", {"port": 6454, "universe": 0, "slots": 510}, (0, 32767)),
        ("ddp", {"port": 4048}, None),
        ("e131", {"port": 5568, "universe": 1, "slots": 510}, (1, 63999)),
    ):
        if name not in inputs:
            continue
        where, given = "inputs." + name, inputs[name]
        if given is not True:
            options.update(checks.section(where, given, "", " ".join(options)))
        inputs[name] = options
        port = integer(where + ".port", options["port"], 0, 65535)
        if port and ports.setdefault(port, where) != where:
            refuse(where + ".port", port, "a free port: %s has this one" % ports[port])
        if universes:
            integer(where + ".universe", options["universe"], *universes)
            integer(where + ".slots", options["slots"], 1, 512)
