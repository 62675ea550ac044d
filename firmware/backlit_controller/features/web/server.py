"""The chore that serves HTTP: a little for each connection, and one answer at most."""

from time import ticks_diff, ticks_ms

from micropython import const

from backlit_controller.features.web import Refusal
from backlit_controller.features.web.client import Client, watch
from backlit_controller.features.web.routes import reply_json

if False:  # for the type checker
    from typing import Any

    from backlit.protocols import Ticks
    from backlit_controller.features.web.door import Door
    from backlit_controller.features.web.routes import Routes
    from backlit_controller.protocols import Host, Section

_MOST_CLIENTS = const(3)  # a Pico W has five connections: one is the broker's, one a newcomer's
_PATIENCE_MS = const(5000)  # for a request's head, for its body, and for its answer to leave
_SAFE_MS = const(500)  # for so long, one that has been let in does not give way to a newcomer
_SHOW_MS = const(30)  # for a command to reach the light, before its answer takes any time
_NO_CHANGE: "Section" = {"set": {}}  # which gives the status without a garbage collection
_MORE = {
    "401": 'WWW-Authenticate: Basic realm="backlit", charset="UTF-8"\r\n',
    "405": "Allow: GET, POST\r\n",
    "429": "Retry-After: 1\r\n",
    "503": "Retry-After: 1\r\n",
}


class Server:
    is_eager = True

    def __init__(
        self, host: "Host", listener: "Any", door: "Door", routes: "Routes", url: str
    ) -> None:
        self._host, self._door, self._routes, self._url = host, door, routes, url
        self._listener, self._is_called = listener, watch(listener)
        self._clients: list[Client] = []  # the one that has waited longest comes first

    def tend(self, now_ms: "Ticks") -> None:
        for _ in self._is_called(0):
            self._accept()
        for client in self._clients:
            if self._attend(client):
                return

    def report(self, status: "Section") -> None:
        status["web"] = self._url

    def close(self) -> None:
        while self._clients:
            self._drop(self._clients[0])
        self._listener.close()

    def _accept(self) -> None:
        """A newcomer always gets a place, so that nobody can lock the owner out."""
        sock = None
        try:
            if len(self._clients) == _MOST_CLIENTS:
                weak = [each for each in self._clients if not each.proof]
                if len(weak) < 2:  # a single one may be the owner, who has only just come
                    weak = [each for each in self._clients if not _is_safe(each)]
                if not weak:
                    return
                self._drop(weak[0])
            sock, peer = self._listener.accept()
            self._clients.append(Client(sock, peer))
        except (OSError, MemoryError):
            if sock:
                sock.close()

    def _attend(self, client: Client) -> bool:
        """True if that was work enough for one turn. Commands run here, to spare the stack."""
        try:
            try:
                if not self._has_request(client):
                    return False
                if client.is_obeyed:
                    self._answer(client, self._host.command(_NO_CHANGE))
                    client.is_obeyed = False
                elif (command := self._routes.serve(client)) is not None:
                    self._door.count_command()
                    if command and command != _NO_CHANGE:
                        self._obey(client, command)
                    else:
                        self._answer(client, self._host.command(command))
            except Refusal as refusal:
                _refuse(client, *refusal.args)
            except MemoryError:
                if client.is_sending:
                    raise
                self._answer_without_heap(client)
            self._clients.append(self._clients.pop(self._clients.index(client)))
        except Exception:  # whatever a client does, it is no reason to stop the light
            self._drop(client)
        return True

    def _obey(self, client: Client, command: "Section") -> None:
        try:
            self._host.obey(command)
            client.is_obeyed, client.since_ms = True, ticks_ms()
        except (ValueError, OSError) as error:
            self._answer(client, {"error": str(error)})

    def _answer(self, client: Client, answer: "Section") -> None:
        status = "400 Bad Request" if "error" in answer else "200 OK"
        reply_json(client, status, answer, self._door.welcome)

    def _answer_without_heap(self, client: Client) -> None:
        for other in self._clients[:]:  # one that has vanished may hold a long answer
            if other is not client and not _is_safe(other):
                self._drop(other)
        if client.is_obeyed:  # a refusal would have the client send it again
            client.is_obeyed = False
            reply_json(client, "202 Accepted", {})
        else:
            _refuse(client, "503 Service Unavailable", "too little heap to answer")

    def _has_request(self, client: Client) -> bool:
        """Moves it on by one piece. Raises OSError when it is done with."""
        if ticks_diff(ticks_ms(), client.since_ms) > _PATIENCE_MS:
            raise OSError
        if client.is_obeyed:
            return ticks_diff(ticks_ms(), client.since_ms) >= _SHOW_MS
        if client.is_sending:
            client.send()
            return False
        if client.is_last and not client.is_admitted:
            # To close on what is unread would reset the connection, and lose the answer.
            if not client.receive():
                raise OSError
            client.data = b""
            return False
        if not (client.is_admitted or self._let_in(client)):
            return False
        if len(client.data) < client.body_bytes:
            client.receive()
        return len(client.data) >= client.body_bytes

    def _let_in(self, client: Client) -> bool:
        if client.turn_ms is None:
            admitted = client.head
            if not (client.receive() and client.take_head()):
                return False
            if client.head is not admitted:
                self._door.knock(client)
        if client.turn_ms is not None:
            if ticks_diff(client.turn_ms, ticks_ms()) > 0:
                return False
            self._door.admit(client)
            wish = client.header(b"connection").lower()
            client.is_last = b"close" in wish or b" HTTP/1.0\r" in client.head
        client.is_admitted, client.turn_ms, client.since_ms = True, None, ticks_ms()
        return True

    def _drop(self, client: Client) -> None:
        self._clients.remove(client)
        try:
            client.close()
        except OSError:
            pass


def _is_safe(client: Client) -> bool:
    return client.is_admitted and ticks_diff(ticks_ms(), client.since_ms) < _SAFE_MS


def _refuse(client: Client, status: str, message: str) -> None:
    client.is_last, client.data = True, b""
    reply_json(client, status, {"error": message}, _MORE.get(status[:3], ""))
