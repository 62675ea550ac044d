"""The closed network's TCP, against the Pico W's own lwIP and a few lines of MicroPython.
Then the firmware's own use of that lwIP.
"""

import itertools
import random

import pytest

from backlit_tools import paths
from rigs.emulated import boot, needs_emulator, wait_until
from rigs.images import PICO_W_1_24, PICO_W_1_27

pytestmark = needs_emulator

JOIN = """
import network, socket, time
station = network.WLAN(network.STA_IF)
station.active(True)
station.connect("backlit", "emulated")
while not station.isconnected():
    time.sleep_ms(10)
server = socket.socket()
server.bind(("0.0.0.0", 7))
server.listen(1)

def echo(pause_ms=0):
    client = server.accept()[0]
    time.sleep_ms(pause_ms)
    while data := client.recv(2000):
        client.write(data)
    client.close()
"""


@pytest.fixture(scope="module", params=[PICO_W_1_27, PICO_W_1_24])
def pico(request):
    with boot(library=False, image=request.param) as pico:
        pico.exec(JOIN)
        yield pico


def connect(pico, data=b"", port=7):
    with pico.lock:
        connection = pico.network.connect(port)
        connection.send(data)
        connection.close()
    return connection


def test_more_than_a_window_of_data_comes_back_whole(pico):
    data = random.Random(1).randbytes(20_001)
    connection = connect(pico, data)
    pico.exec("echo(pause_ms=300)")
    wait_until(pico, lambda: connection.is_over, 1)
    assert (connection.received, connection.was_reset) == (data, False)


def test_lost_segments_are_sent_again(pico):
    network, numbers = pico.network, itertools.count()
    deliver = network._deliver
    network._deliver = lambda frame: next(numbers) in (0, 3) or deliver(frame)
    connection = connect(pico, bytes(range(256)) * 10)
    pico.exec("echo()")
    wait_until(pico, lambda: connection.is_over, 1)
    assert connection.received == bytes(range(256)) * 10


def test_a_closed_port_refuses_at_either_end(pico):
    connection = connect(pico, port=8)
    wait_until(pico, lambda: connection.was_reset, 0.1)
    assert not connection.is_accepted
    source = "try:\n socket.socket().connect(('192.0.2.1', 9))\nexcept OSError as e:\n print(e)"
    assert "ECONNRESET" in pico.exec(source)


def test_the_board_connects_and_waits_for_a_reader(pico):
    taken = []
    with pico.lock:
        pico.network.servers[1883] = taken.append
    pico.exec("own = socket.socket(); own.connect(('192.0.2.1', 1883))")
    (connection,) = taken
    with pico.lock:
        connection.is_reading = False
        connection.send(b"hello")
    assert pico.exec("print(own.recv(9)); own.write(b'there'); time.sleep_ms(50)") == "b'hello'\n"
    assert connection.received == b""
    with pico.lock:
        connection.is_reading = True
    wait_until(pico, lambda: connection.received == b"there", 4)
    with pico.lock:
        connection.reset()
    assert "ECONNRESET" in pico.exec("try:\n own.recv(9)\nexcept OSError as e:\n print(e)")


def test_the_firmware_sees_a_full_heap_and_frees_what_a_vanished_peer_holds(pico):
    peers = []
    with pico.lock:
        pico.network.servers[1883] = peers.append
    pico.exec((paths.FIRMWARE / "backlit_controller/network/tcp.py").read_text())
    pico.exec("socks = [new_socket() for _ in range(3)]")
    pico.exec("for sock in socks: sock.connect(('192.0.2.1', 1883)); never_wait(sock)")
    pico.exec("time.sleep_ms(10); first, second, idle = socks")
    for peer in peers:
        peer.has_vanished = True
    pico.exec("while may_send(first): send(first, bytes(800))")
    assert pico.exec("print(queued(first), may_send(idle))") == "2 True\n"
    filled = "for sock in (second, idle):\n for _ in range(8): print(send(sock, bytes(800)))"
    counts = [int(count) for count in pico.exec(filled).split()]
    assert (counts[0], counts[-1]) == (800, 0) and 200 in counts
    assert pico.exec("close(second); print(send(idle, bytes(800)), queued(second))") == "800 0\n"
