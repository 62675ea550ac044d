"""Decides who is let in, and how often. No message may quote a password, right or wrong."""

from binascii import a2b_base64
from os import urandom
from time import ticks_add, ticks_diff, ticks_ms

from micropython import const

from backlit_controller.features.web import Refusal

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit_controller.features.web.client import Client

_GUESS_MS = const(1000)  # what a wrong password costs its sender's address
_FREE_MS = const(3000)  # of such debt, for slips of the finger
_MOST_DEBT_MS = const(5000)
_MOST_GUESSERS = const(8)  # any more share one debt
_COMMAND_MS = const(100)
_COMMANDS_AHEAD_MS = const(4000)
# No web site can have a name that ends so. One that had could point it at the board.
_HOME_ENDINGS = b".local .lan .home .home.arpa .internal .localdomain .fritz.box"


def _debt_ms(paid_ms: "Ticks") -> int:
    debt_ms = ticks_diff(paid_ms, ticks_ms())
    return debt_ms if 0 < debt_ms <= _MOST_DEBT_MS + _GUESS_MS else 0  # the ticks wrap round


def _is_at_home(host: bytes) -> bool:
    name = host.split(b":")[0].rstrip(b".")
    if b"." not in name or name.replace(b".", b"").isdigit():
        return True
    return any([name.endswith(ending) for ending in _HOME_ENDINGS.split()])


class Door:
    def __init__(self, password: str) -> None:
        self._password = password.encode()
        self._guessers: dict[object, Ticks] = {}  # when each address will be free of debt
        self._commands_ms = ticks_ms()
        self._renew_cookie()

    def knock(self, client: "Client") -> None:
        """Refuses another site's request, or gives it a `turn_ms`.

        A guesser's right password has to wait like a wrong one, or the wait would tell them apart.
        Only the cookie, which is given to those who have been let in, spares the wait.
        """
        host, origin = client.header(b"host").lower(), client.header(b"origin").lower()
        if not _is_at_home(host):
            raise Refusal("403 Forbidden", "use the board's address, or its name with .local")
        is_foreign = client.header(b"sec-fetch-site").endswith(b"-site") and client.target != b"/"
        if is_foreign or (origin and not origin.endswith(b"://" + host)):
            raise Refusal("403 Forbidden", "another site may not use this board")
        given = client.header(b"authorization")
        if not given:
            raise Refusal("401 Unauthorized", "give the board's web_password")
        client.turn_ms = ticks_ms()
        if given != client.proof and self._cookie in client.header(b"cookie"):
            if self._is_right(given):
                client.proof = given
            else:  # so a stolen one is worth a single guess
                self._renew_cookie()
        if given != client.proof:
            client.proof = b""
            wait_ms = self._charge(client.address) - _FREE_MS
            client.turn_ms = ticks_add(ticks_ms(), max(0, wait_ms))

    def admit(self, client: "Client") -> None:
        """At its turn."""
        if client.proof:
            return
        given = client.header(b"authorization")
        if not self._is_right(given):
            raise Refusal("401 Unauthorized", "the password is wrong")
        client.proof, key = given, client.address if client.address in self._guessers else None
        if key in self._guessers:
            self._guessers[key] = ticks_add(self._guessers[key], -_GUESS_MS)

    def count_command(self) -> None:
        debt_ms = _debt_ms(self._commands_ms)
        if debt_ms >= _COMMANDS_AHEAD_MS:
            raise Refusal("429 Too Many Requests", "the board takes 10 commands a second")
        self._commands_ms = ticks_add(ticks_ms(), debt_ms + _COMMAND_MS)

    def _is_right(self, given: bytes) -> bool:
        try:
            password = a2b_base64(given[6:]).split(b":", 1)[1]
        except (ValueError, IndexError):
            return False
        return given[:6].lower() == b"basic " and password == self._password

    def _renew_cookie(self) -> None:
        cookie = "backlit=" + urandom(8).hex()
        self._cookie = cookie.encode()
        self.welcome = "Set-Cookie: %s; Max-Age=31536000; HttpOnly\r\n" % cookie

    def _charge(self, address: object) -> int:
        """As for a wrong guess. Returns the debt before it."""
        guessers = {key: ms for key, ms in self._guessers.items() if _debt_ms(ms)}
        key = address if address in guessers or len(guessers) < _MOST_GUESSERS else None
        debt_ms = _debt_ms(guessers[key]) if key in guessers else 0
        if debt_ms > _MOST_DEBT_MS:
            raise Refusal("429 Too Many Requests", "too many wrong passwords; wait a moment")
        guessers[key], self._guessers = ticks_add(ticks_ms(), debt_ms + _GUESS_MS), guessers
        return debt_ms
