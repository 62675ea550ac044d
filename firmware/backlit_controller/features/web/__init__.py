"""The board's own page, and the command language over HTTP."""

if False:  # for the type checker
    from backlit.panel import Panel
    from backlit_controller.protocols import Checks, Host, Part, Section, SizeOf

FOLDER = "backlit_web/"  # the page's files, each also as NAME.gz
_TALK_BYTES = 2500  # a connection, its request and a piece of its answer


class Refusal(Exception):
    """Its arguments are the status line's code and reason, and a message for the user."""


def check(config: "Section", checks: "Checks") -> None:
    from backlit_controller.features.web import checking

    checking.check(config, checks)


def imports(config: "Section") -> "list[str]":
    own = [__name__ + "." + name for name in ("client", "door", "routes", "server")]
    return ["backlit_controller.network.tcp"] + own


def heap_bytes(config: "Section", panel: "Panel", size_of: "SizeOf") -> int:
    return _TALK_BYTES


def start(host: "Host") -> "list[Part]":
    try:
        host.network()  # first, since a board without Wi-Fi lacks `socket`
        for name in imports(host.config):  # singly, since nested imports take stack
            __import__(name)
        from backlit_controller.features.web import starting

        return [starting.server(host)]
    except (OSError, ValueError) as error:
        host.status.problems["web"] = "the page is off: %s" % error
        return []
