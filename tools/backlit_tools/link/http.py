"""Talks to a running controller through its `/api`. No message may quote the password."""

import base64
import getpass
import json
import os
import sys
import time
from http.client import HTTPConnection, HTTPException
from typing import Any
from urllib.parse import unquote, urlsplit

from backlit_tools.errors import BadInput, Failure
from backlit_tools.link import causes

VARIABLE = "BACKLIT_PASSWORD"
_ANSWER_S = 10
_MOST_BYTES = 1 << 20
_TRIES = 4


def is_url(port: str) -> bool:
    return port.strip().lower().startswith(("http:", "https:"))


def ask_board(url: str, request: dict[str, Any], password: str = "") -> dict[str, Any]:
    """Without a `password`, it is the address's, the environment's, or asked for."""
    host, port, in_url = _parts(url.strip())
    where = host if port == 80 else f"{host}:{port}"
    password = password or in_url or os.environ.get(VARIABLE) or _asked(where)
    proof = base64.b64encode(f":{password}".encode(errors="surrogateescape")).decode()
    is_obeyed = False
    for _ in range(_TRIES):
        code, answer = _exchange(HTTPConnection(host, port, _ANSWER_S), request, proof, where)
        if code == 202:  # there was no heap for the status
            is_obeyed, request = True, {}
        elif code != 429:  # which has changed nothing
            break
        time.sleep(1)
    if code == 200 and "chips" in answer:
        return causes.explain(answer)
    if is_obeyed and code in (429, 503):
        raise Failure(f"{where} has obeyed, but has too little heap to give its status")
    if "error" not in answer:
        raise Failure(f"{where} is no backlit board: it answers with {code}")
    if code in (400, 413):
        raise BadInput(str(answer["error"]))
    raise Failure(f"{where}: {answer['error']}")


def _parts(url: str) -> tuple[str, int, str]:
    """The login is cut off first, since people type its / ? and # without escapes."""
    scheme, _, rest = url.partition("://")
    login, _, place = rest.rpartition("@")
    if scheme.lower() == "https":
        raise BadInput("--port: a board has no https; use http://")
    try:
        parts = urlsplit(f"{scheme}://{place}")
        if parts.scheme == "http" and parts.hostname and parts.path in ("", "/", "/api"):
            return parts.hostname, parts.port or 80, unquote(login.partition(":")[2])
    except ValueError:
        pass
    raise BadInput("--port: give the page's address, as in http://hall.local")


def _asked(where: str) -> str:
    if not (sys.stdin and sys.stdin.isatty()):
        raise BadInput(f"{where} needs its web_password: give --wifi FILE, or set {VARIABLE}")
    try:
        return getpass.getpass(f"Password for {where}: ")
    except EOFError:
        raise BadInput("no password was given") from None


def _exchange(
    connection: HTTPConnection, request: dict[str, Any], proof: str, where: str
) -> tuple[int, dict[str, Any]]:
    """Without urllib, which would hand the password to a proxy, or follow a redirect with it."""
    body = json.dumps(request, ensure_ascii=False).encode(errors="replace") if request else None
    headers = {"Authorization": f"Basic {proof}", "Content-Type": "application/json"}
    try:
        connection.request("POST" if body else "GET", "/api", body, headers)
        response = connection.getresponse()
        text = response.read(_MOST_BYTES)
    except (OSError, HTTPException, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or "it did not answer"
        raise Failure(
            f'cannot reach {where}: {cause}. Has its board file a "web", and is it on this network?'
        ) from None
    finally:
        connection.close()
    try:
        answer = json.loads(text)
    except ValueError:
        answer = None
    return response.status, answer if isinstance(answer, dict) else {}
