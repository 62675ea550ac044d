"""What each address gives to a client that has been let in."""

import json

from micropython import const

from backlit import jsonfile
from backlit_controller import features
from backlit_controller.features.web import FOLDER, Refusal
from backlit_controller.status import mended, spell

if False:  # for the type checker
    from backlit_controller.features.web.client import Client
    from backlit_controller.protocols import Host, Section

_FILES = b"/ /page.js /words.js /view.js /picture.js /page.css"
_KINDS = {"html": "html", "css": "css", "js": "javascript"}
_LABELS = const("name effect text template clock clip script")  # the first that a scene has
_PICTURE_BYTES = const(1400)  # in one answer
_POLICY = const(
    "Content-Security-Policy: default-src 'self'; img-src data:; frame-ancestors 'none'\r\n"
)
_NOT_A_COMMAND = const('give a JSON object, such as {"set": {"brightness": 0.5}}')


def reply_json(client: "Client", status: str, answer: "Section", more: str = "") -> None:
    pieces = [piece.encode() for piece in spell(answer)]
    client.reply(status, "application/json", pieces, more)


def _command(body: bytes) -> "Section":
    try:
        text = mended(body)
        # No command nests deeper, and to quote one that does could use up the stack.
        for value in json.loads(text).values():
            for inner in value.values() if isinstance(value, dict) else (value,):
                if isinstance(inner, (dict, list)):
                    raise Refusal(
                        "400 Bad Request", "a command has no list, and two levels at most"
                    )
        return jsonfile.parse(text)
    except (ValueError, AttributeError, RuntimeError):
        raise Refusal("400 Bad Request", _NOT_A_COMMAND)


class Routes:
    def __init__(self, host: "Host") -> None:
        self._host = host

    def serve(self, client: "Client") -> "Section | None":
        """Answers, or else returns the command that the request holds."""
        path, query = (client.target + b"?").split(b"?")[:2]
        if path == b"/api" and client.method == b"POST":
            return _command(client.data[: client.body_bytes])
        if client.method != b"GET":
            raise Refusal("405 Method Not Allowed", "use GET, or POST for /api")
        if path == b"/api":
            return {}
        if path == b"/pixels":
            self._give_picture(client, int(query[:6].decode()) if query.isdigit() else 0)
        elif path == b"/board":
            reply_json(client, "200 OK", self._board())
        elif path in _FILES.split():
            self._give_file(client, path[1:].decode() or "index.html")
        else:
            raise Refusal("404 Not Found", "the board has its page, and /api")
        return None

    def _give_picture(self, client: "Client", start: int) -> None:
        """The panel's bytes from `start`, or a sender's 16-bit levels if those are showing."""
        panel = self._host.board.panel
        packer, frame, bits = panel.packer, memoryview(panel.buffer), 8
        if packer.levels and packer.levels is not packer.pixel_levels:
            frame, bits = memoryview(packer.levels.buffer), 16
        more = "Picture: %d %d\r\n" % (bits, packer.brightness)
        piece = frame[start : start + _PICTURE_BYTES]
        client.reply("200 OK", "application/octet-stream", [piece], more)

    def _board(self) -> "Section":
        """What the page needs beyond the status."""
        config = self._host.config
        return {
            "scenes": [
                next((key, str(scene[key])[:40]) for key in _LABELS.split() if key in scene)
                for scene in config.get("scenes", ())
            ],
            "icons": sorted(config.get("icons", ())),
            "strobe": "strobe" in features.on_demand(config),
        }

    def _give_file(self, client: "Client", name: str) -> None:
        is_packed = b"gzip" in client.header(b"accept-encoding")
        try:
            file = open(FOLDER + name + ".gz" * is_packed, "rb")  # noqa: SIM115
        except OSError:
            raise Refusal("404 Not Found", "the page's files are missing; deploy again")
        more = "Content-Encoding: gzip\r\n" * is_packed + _POLICY * name.endswith("html")
        kind = "text/%s; charset=utf-8" % _KINDS[name.split(".")[1]]
        client.reply("200 OK", kind, file, more)
