"""Opens the page's port, if there is a password to guard it."""

import random
import socket

from micropython import const

from backlit_controller.features.web.door import Door
from backlit_controller.features.web.routes import Routes
from backlit_controller.features.web.server import Server
from backlit_controller.network import tcp, wifi_file

if False:  # for the type checker
    from typing import Any

    from backlit_controller.protocols import Host

_BACKLOG = const(16)  # a Pico W resets a connection that finds it full


def server(host: "Host") -> Server:
    is_loopback = host.network().address().startswith("127.")
    password = wifi_file.secret("web_password")
    if not password:
        raise ValueError("%s has no web_password; `backlit deploy` makes one" % wifi_file.PATH)
    name, asked = host.config["web"]["name"], host.config["web"]["port"]
    listener, port = _listen("127.0.0.1" if is_loopback else "0.0.0.0", asked)
    url = "http://%s%s" % (
        "127.0.0.1" if is_loopback else name + ".local",
        ":%d" % port * (port != 80),
    )
    made = Server(host, listener, Door(password), Routes(host), url)
    host.status.ports["web"] = port  # last, when it is known to fit
    return made


def _listen(address: str, asked: int) -> "tuple[Any, int]":
    for _ in range(1 if asked else 50):
        port = asked or 49152 + random.getrandbits(14)  # MicroPython has no getsockname
        listener = tcp.new_socket()
        try:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(socket.getaddrinfo(address, port)[0][-1])
            listener.listen(_BACKLOG)
            listener.setblocking(False)
            return listener, port
        except OSError:
            listener.close()
    raise ValueError("TCP port %d is in use" % port)
