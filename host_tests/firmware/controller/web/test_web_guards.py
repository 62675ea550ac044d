"""The page lets no one in, and no client can hold it up."""

import gzip
import os
import socket
import struct
from pathlib import Path

import pytest

from backlit_controller import commands
from backlit_tools.virtual.onboard import network
from rigs.benches import load
from rigs.controller import flash_fixture as flash_fixture
from rigs.support import board_file
from rigs.web import PASSWORD, request
from rigs.web import serve_fixture as serve_fixture

OFF = {"set": {"on": False}}
TARGETS = ("/", "/page.js", "/api", "/board", "/pixels", "/nothing")


def is_on(board):
    return board.status()["settings"]["on"]


@pytest.mark.parametrize("password", [None, "", "wrong", PASSWORD[:-1], PASSWORD + " "])
def test_nothing_is_given_or_done_without_the_password(serve, password):
    board = serve()
    asked = [{"target": target} for target in TARGETS] + [{"body": OFF}]
    for number, options in enumerate(asked):
        answer = board.ask(password=password, source=f"127.0.0.{number + 1}", **options)
        assert (answer.code, list(answer.json)) == (401, ["error"])
        assert answer.headers["WWW-Authenticate"].startswith("Basic ")
    assert is_on(board)


@pytest.mark.parametrize("header", ["Basic", "Basic !!!", "Basic YQ==", "Bearer x", "Basic ü"])
def test_a_garbled_password_is_a_wrong_one(serve, header):
    assert serve().ask(Authorization=header).code == 401


def test_each_request_of_a_connection_needs_it(serve):
    board = serve()
    for password in (None, "wrong"):
        sock = board.connect(request())
        assert board.answer(sock).code == 200
        sock.sendall(request(body=OFF, password=password))
        assert board.answer(sock).code == 401
        sock.sendall(request(body=OFF, password=password))  # which is no short cut
        assert board.answer(sock) is None and is_on(board)


@pytest.mark.parametrize("secrets", [{}, {"web_password": ""}, {"web_password": 1234}])
def test_without_a_password_there_is_no_port(serve, secrets):
    board = serve(secrets={"ssid": "home", "password": ""} | secrets)
    problem = board.status()["problem"]
    assert "the page is off" in problem and "web_password" in problem and "1234" not in problem
    assert "web" not in board.loop.status.ports


def test_no_answer_holds_a_secret(serve, capsys):
    secrets = {"ssid": "home", "password": "hunter2", "mqtt_password": "hunter3"}
    board = serve(secrets=secrets | {"web_password": "hunter4"})
    answers = [board.ask(target, password="hunter4") for target in TARGETS]
    answers.append(board.ask(password="hunter5"))
    assert "hunter" not in repr(answers) + repr(capsys.readouterr())


def test_guesses_slow_down_to_one_a_second(serve):
    board = serve()
    start_s = board.now_s
    assert {board.ask(password=f"guess{n}").code for n in range(10)} == {401}
    assert board.now_s - start_s >= 6
    start_s = board.now_s
    assert board.ask().code == 200 and 0.5 < board.now_s - start_s < 1.2  # no sooner than a no


def test_a_hasty_guesser_learns_nothing_and_locks_no_one_out(serve):
    board = serve()
    open_page = board.connect(request("/pixels"))
    assert board.answer(open_page).code == 200
    guess_hastily(board)
    assert board.ask().code == 429
    start_s = board.now_s
    assert board.ask(source="127.0.0.2").code == 200
    open_page.sendall(request())
    assert board.answer(open_page).code == 200 and board.now_s - start_s < 0.2


def cookie_of(answer):
    return answer.headers["Set-Cookie"].split(";")[0]


def guess_hastily(board):
    for number in range(12):  # it waits for no answer
        board.connect(request(password=f"guess{number}"))
        board.run(0.025)


def test_an_owner_with_the_cookie_is_not_held_up_by_guesses_from_the_same_address(serve):
    board = serve()
    cookie = cookie_of(board.ask())
    guess_hastily(board)
    start_s = board.now_s
    assert board.ask("/", Cookie=f"a=b; {cookie}").code == 200 and board.now_s - start_s < 0.2
    assert board.ask(Cookie="backlit=0123456789abcdef").code == 429


def test_the_cookie_is_no_password_and_is_good_for_one_guess(serve):
    board = serve()
    cookie = cookie_of(board.ask())
    for password in (None, "wrong"):
        answer = board.ask(password=password, Cookie=cookie)
        assert answer.code == 401 and "Set-Cookie" not in answer.headers
    guess_hastily(board)
    assert board.ask(Cookie=cookie).code == 429


def test_guessers_from_many_addresses_share_one_ration(serve):
    board = serve()
    for number in range(16):
        board.connect(request(password="guess"), source=f"127.0.1.{number + 1}")
        board.run(0.021)
    assert board.ask(password="guess", source="127.0.2.1").code == 429


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://example.org"},
        {"Origin": "null"},
        {"Origin": "http://hall.local:8080"},
        {"Origin": "http://not-hall.local"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site"},
        {"Host": "example.org", "Origin": "http://example.org"},  # a name that points at the board
        {"Host": "hall.local.example.org"},
        {"Host": "192.0.2.1.example.org:80"},
    ],
)
def test_another_site_is_refused_even_with_the_password(serve, headers):
    board = serve()
    assert board.ask(body=OFF, **headers).code == board.ask(**headers).code == 403
    assert is_on(board)


@pytest.mark.parametrize("host", ["HALL.local.", "hall", "192.0.2.1:8080", "hall.fritz.box"])
def test_the_page_itself_is_let_in_by_any_name_at_home(serve, host):
    board = serve()
    own = {"Host": host, "Origin": f"http://{host}", "Sec_Fetch_Site": "same-origin"}
    assert board.ask(body=OFF, **own).code == 200 and not is_on(board)
    page = board.ask("/", Host=host, Sec_Fetch_Site="cross-site")  # by a link
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]


def test_only_the_pages_files_are_served(serve):
    board = serve()
    for path in Path("backlit_web").glob("*[!z]"):
        target = "/" + path.name.replace("index.html", "?from=home")
        assert board.ask(target).body == path.read_bytes()
        packed = board.ask(target, Accept_Encoding="gzip, deflate").body
        assert gzip.decompress(packed) == path.read_bytes()
    for target in ("/wifi.json", "/../wifi.json", "//wifi.json", "/%2e%2e/board.json", "/page.js/"):
        assert board.ask(target).code == 404
    for method in ("PUT", "POST", "DELETE", "OPTIONS"):
        assert board.ask("/page.js", b"x", method=method).code == 405


@pytest.mark.parametrize(
    "command",
    [
        {"set": {"max_ma": 5000}},
        {"set": {"current_ma": 100}},
        {"set": {"brightness": 2}},
        {"panel": {"max_ma": 5000}},
        {"chips": [{"cs": 3}]},
        {"set": {"scene": {"script": "evil.py"}}},
        {"notify": {"text": "a", "icon": "/wifi.json"}},
        {"notify": {"text": "a", "font": "/wifi.json"}},
        {"piece": 0, "json": "{}"},
    ],
)
def test_a_command_reaches_no_code_wiring_or_current(serve, command):
    board = serve()
    before = board.status()["settings"]
    assert board.ask(body=command).code == 400 and board.status()["settings"] == before


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (request(Content_Length=8193, method="POST"), 413),
        (request(Content_Length="9" * 500, method="POST"), 413),
        (request(body=b" " * 20_000), 413),
        (request(Content_Length="-1"), 400),
        (request(Cookie="x" * 2048), 431),
        (b"x" * 5000, 431),
        (request(Transfer_Encoding="chunked", method="POST"), 411),
        (b"\x16\x03\xff\r\n\r\n", 400),
    ],
    ids=lambda value: value if isinstance(value, int) else "",
)
def test_what_is_too_large_or_no_request_is_refused_at_once(serve, data, code):
    board = serve()
    assert board.answer(board.connect(data), seconds=0.2).code == code
    assert board.ask().code == 200


def test_the_longest_command_and_one_in_crumbs_are_taken(serve):
    board = serve()
    assert board.ask(body=b'{"set": {"text": "a"}}'.ljust(8192)).json["scenes"]["text"] == "a"
    sock = board.connect()
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for byte in request(body=OFF):
        sock.send(bytes([byte]))
        board.run(0.01)
    assert board.answer(sock).code == 200 and not is_on(board)


def test_commands_past_the_rate_are_refused_until_it_falls(serve):
    board = serve()
    answers = [board.ask(body={"set": {}}) for _ in range(110)]
    codes = [answer.code for answer in answers]
    assert set(codes[:40]) == {200} and answers[codes.index(429)].headers["Retry-After"] == "1"
    board.run(1)
    assert board.ask().code == 200


STALLED = {"idle": b"", "head": b"GET / HT", "body": request(body=OFF)[:-1], "kept": request()}


@pytest.mark.parametrize("kind", STALLED)
def test_stalled_clients_cost_no_frame_and_give_way_to_the_owner(serve, kind):
    board = serve().past_the_soft_start()
    stalled = [board.connect(STALLED[kind]) for _ in range(6)]
    start_s, drawn = board.now_s, board.status()["scenes"]["drawn"]
    assert board.ask().code == 200 and board.now_s - start_s < 1.3
    board.run(5.2)
    assert (board.status()["scenes"]["drawn"] - drawn) / (board.now_s - start_s) > 61
    for sock in stalled:
        assert kind != "kept" or board.answer(sock, seconds=0.01).code == 200
        assert board.answer(sock, seconds=0.01) is None
    assert is_on(board)


def test_a_client_that_drips_gets_no_more_time(serve):
    board = serve()
    sock = board.connect()
    for _ in range(9):
        sock.send(b"a")
        board.run(0.5)
    assert board.answer(sock, seconds=0.7) is None


def test_one_that_vanishes_or_never_reads_leaves_nothing_open(serve):
    board = serve()
    Path("backlit_web/page.js").write_bytes(bytes(10_000_000))
    before = len(os.listdir("/dev/fd"))
    deaf, vanishing = (board.connect(request("/page.js")) for _ in range(2))
    board.run(0.1)
    vanishing.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    vanishing.close()
    assert board.ask().code == 200
    board.run(5.1)
    deaf.close()
    assert len(os.listdir("/dev/fd")) <= before


def test_a_full_heap_refuses_the_request_and_keeps_the_light(serve, monkeypatch):
    def full(*_):
        raise MemoryError

    board = serve()
    idle = board.connect(b"")
    board.run(0.1)
    with monkeypatch.context() as patch:
        patch.setattr(commands, "answer", full)
        assert board.ask().code == 503
    assert idle.recv(1) == b""  # it has had to give its heap back
    assert board.ask().code == 200


def test_an_obeyed_command_is_never_refused_for_want_of_heap(serve, monkeypatch):
    def full(*_):
        raise MemoryError

    board = serve()
    with monkeypatch.context() as patch:
        patch.setattr(commands, "answer", full)
        answer = board.ask(body={"notify": "Tea"})
    assert (answer.code, answer.json) == (202, {})
    assert board.ask().json["scenes"]["notices"] == 1


def test_a_dragged_slider_is_saved_once(serve, monkeypatch):
    board, saves, rename = serve(), [], os.rename
    monkeypatch.setattr(os, "rename", lambda *names: (saves.append(names), rename(*names)))
    for step in range(100):
        assert board.ask(body={"set": {"brightness": abs(step % 40 - 20) / 20}}).code == 200
        board.run(0.08)
    board.run(4)
    assert len(saves) == 1 and "0.05" in Path("backlit_settings.json").read_text()


def test_the_page_outlasts_the_wifi_and_a_restart(serve):
    board = serve()
    network.drop()
    board.run(0.1)
    network.restore()
    assert board.ask().code == 200
    port = board.loop.status.ports["web"]
    assert "is in use" in serve(board_file(web={"port": port})).status()["problem"]
    board.controller.close()
    assert serve(board_file(web={"port": port})).ask().code == 200


@pytest.mark.parametrize(
    ("name", "web", "host"),
    [
        ("Hall", True, "hall"),
        ("Küche <2>\r\n", {}, "kuche-2"),
        ("雨", {}, "backlit"),
        ("Pico, 4 x LP5868T on SPI, 24 x 8 RGB wall", {}, "pico-4-x-lp5868t-on-spi-24-x-8"),
        ("Hall", {"name": " Desk.local"}, "desk"),
    ],
)
def test_the_boards_name_on_the_network(serve, name, web, host):
    config = load(board_file(web=web) | {"name": name})
    assert config["web"] == {"name": host, "port": 80}
    serve(config | {"web": config["web"] | {"port": 0}})
    assert network.hostname() == host


@pytest.mark.parametrize("web", [{"port": 65536}, {"name": "a b"}, {"name": ""}, {"pw": 1}, 80])
def test_a_bad_section_is_refused(web):
    with pytest.raises(Exception, match="web"):
        load(board_file(web=web))


def test_it_is_off_unless_it_is_named(serve):
    assert "web" not in load(board_file(web=False))
    assert serve(board_file()).loop.status.ports == {}
