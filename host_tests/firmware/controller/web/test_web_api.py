"""`/api` under `backlit sim`, from curl and from the `backlit` command."""

import io
import json
import shutil
import socket
import subprocess
import unicodedata
from concurrent.futures import ThreadPoolExecutor

import pytest
import serial

from backlit_tools import cli
from backlit_tools.link import http
from rigs.support import backlit, board_file, eventually, micropython
from rigs.web import PASSWORD, parse, request, simulated

pytestmark = pytest.mark.slow
ODD = '<b>"{x}"\\u0041 \\ 💡 й'


@pytest.fixture(scope="module", params=["micropython", "cpython"])
def sim(request, tmp_path_factory):
    options = ["--cpython"] if request.param == "cpython" else micropython() and []
    with simulated(tmp_path_factory.mktemp("web"), *options) as sim:
        yield sim
        assert sim.stop()["violations"] == []


def connect(sim, data, source="127.0.0.1"):
    sock = socket.create_connection(("127.0.0.1", sim.listening["web"]), 30, (source, 0))
    sock.sendall(data)
    return sock


def ask(sim, *arguments, source="127.0.0.1", **options):
    def unless_too_soon():
        data = request(*arguments, Connection="close", **options)
        with connect(sim, data, source) as sock, sock.makefile("rb") as stream:
            answer = parse(stream.read())
        return answer.code != 429 and answer

    return eventually(unless_too_soon)


def test_one_line_of_curl_sends_a_notice(sim):
    if not shutil.which("curl"):
        pytest.skip("no curl is on PATH")
    curl = ["curl", "-sS", "--noproxy", "*", "--fail", "-u", f":{PASSWORD}", f"{sim.url}/api"]
    subprocess.run([*curl, "-d", '{"notify": "Doorbell"}'], check=True, timeout=60)
    eventually(lambda: json.loads(subprocess.check_output(curl))["scenes"]["notice"] == "Doorbell")


def test_the_status_is_the_serial_lines(sim):
    status = ask(sim).json
    assert status.keys() == sim.status().keys() and status["web"] == sim.url


@pytest.mark.parametrize("escaped", [True, False])
def test_texts_and_values_come_back_as_they_went(sim, escaped):
    command = {"set": {"text": ODD + "й" * 900}, "values": {"odd": ODD}}
    answer = ask(
        sim, body=b"\xef\xbb\xbf" + json.dumps(command, ensure_ascii=escaped).encode()
    ).json
    assert (answer["scenes"]["text"], answer["values"]["odd"]) == (ODD + "й" * 900, ODD)


def test_no_escape_on_the_serial_line_makes_the_apis_answer_invalid(sim):
    texts = {"💡": "💡", "a\ud83d": "a?", "\udca1\\ud83d": "?\\ud83d", "\U0010ffff": "\U0010ffff"}
    for sent, kept in texts.items():
        data = json.dumps({"set": {"text": sent}}).encode()
        with serial.Serial(sim.listening["serial"], timeout=30) as port:
            port.write(b"\xc9\xc0" + len(data).to_bytes(2, "big") + data + b"\x36")
            assert port.read_until(b"}\n").endswith(b"}\n")
        assert json.loads(ask(sim).body.decode())["scenes"]["text"] == kept


@pytest.mark.parametrize(
    "body",
    [
        b"", b"on=false", b"[]", b"null", b"\xff{}", b'{"set": {"on": false}',
        b'{"set": {"brightness": 0,5}}', b'{"set": {"on": false, "hold_s": -1}}',
        b'{"set": {"brightness": 1e999}}', b'{"set": {"text": 7}}', b'{"set": 5}',
        b'{"set": {"text": %s}}' % (b"[" * 3000 + b"]" * 3000), b'{"a": ' * 1000, b"{1: 2}",
    ],
    ids=lambda body: body[:30].decode(errors="replace"),
)  # fmt: skip
def test_a_bad_command_is_400_and_changes_nothing(sim, body):
    answer = ask(sim, body=body)
    assert (answer.code, list(answer.json)) == (400, ["error"]) and sim.status()["settings"]["on"]


def test_the_guards_hold_on_this_interpreter_too(sim):
    stalled = [connect(sim, data) for data in (b"", b"GET", request(body=b"{}")[:-1]) * 2]
    assert ask(sim, password=None).code == ask(sim, password="no", source="127.0.0.9").code == 401
    assert ask(sim, Origin="http://example.org").code == ask(sim, Host="example.org").code == 403
    assert ask(sim, "/wifi.json").code == 404
    assert ask(sim, Content_Length=9000).code == 413
    for sock in stalled:
        with sock:
            assert sock.recv(1) == b""


def test_clients_that_come_together_are_all_answered(sim):
    with ThreadPoolExecutor(3) as pool:
        answers = pool.map(lambda target: ask(sim, target).code, ["/", "/page.js", "/pixels"] * 4)
        assert set(answers) == {200}


def test_the_four_commands_take_the_pages_address(sim, capsys):
    def run(*arguments):
        code = cli.main([*arguments, "--port", sim.url, "--wifi", str(sim.wifi)])
        return code, "".join(capsys.readouterr())

    assert run("set", "brightness=40%", "scene=tank")[0] == run("value", "outside=21.5")[0] == 0
    status = sim.status()
    assert (status["settings"]["brightness"], status["scenes"]["held"]) == (0.4, 3)
    assert status["values"]["outside"] == 21.5
    assert run("notify", "Tea", "--icon", "bell")[0] == 0
    eventually(lambda: sim.status()["scenes"]["notice"] == "Tea")
    assert f"page        {sim.url}" in run("status")[1]
    code, said = run("notify", "Tea", "--icon", "cup")
    assert code == 2 and "bell, heart" in said


@pytest.mark.parametrize(("then", "exit_code"), [(None, 0), (503, 1)])
def test_a_command_that_was_obeyed_without_a_status_goes_once(
    sim, capsys, monkeypatch, then, exit_code
):
    def short_of_heap(connection, request, *rest):
        sent.append(request)
        code, answer = exchange(connection, request, *rest)
        return (202, {}) if request else (then, {"error": "heap"}) if then else (code, answer)

    sent, exchange = [], http._exchange
    monkeypatch.setattr(http, "_exchange", short_of_heap)
    assert cli.main(["value", "a=2", "--port", sim.url, "--wifi", str(sim.wifi)]) == exit_code
    assert list(filter(None, sent)) == [{"values": {"a": 2}}]
    assert ("has obeyed" in capsys.readouterr().err) == bool(then)


def test_where_the_command_finds_the_password(sim, capsys, monkeypatch):
    def run(url):
        return cli.main(["status", "--port", url]), capsys.readouterr().err

    monkeypatch.delenv(http.VARIABLE, raising=False)
    monkeypatch.setenv("http_proxy", "http://127.0.0.1:1")  # which must not see it
    monkeypatch.setattr("sys.stdin", io.StringIO())
    code, said = run(sim.url)
    assert code == 2 and http.VARIABLE in said
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("getpass.getpass", lambda _: PASSWORD)
    assert run(sim.url) == (0, "")
    monkeypatch.setenv(http.VARIABLE, "hunter2")
    code, said = run(sim.url)
    assert code == 1 and "password is wrong" in said and "hunter2" not in said
    assert run(sim.url.replace("//", "//:s%C3%A4same:123@") + "/") == (0, "")


def test_an_address_without_a_board_is_named_without_its_password(capsys):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        place = f":hunter2@127.0.0.1:{unheard.getsockname()[1]}"
        for url, code in ((f"http://{place}", 1), (f"https://{place}", 2), (f"http://{place}x", 2)):
            assert cli.main(["status", "--port", url]) == code
            assert "hunter2" not in capsys.readouterr().err


@pytest.mark.parametrize("command", [["doctor"], ["deploy"], ["play", "demo", "--board"]])
def test_a_command_that_needs_usb_does_not_quote_the_address(command, capsys):
    assert cli.main([*command, "pico_ape5035", "--port", "http://:hunter2@127.0.0.1:1"]) == 2
    said = "".join(capsys.readouterr())
    assert "USB" in said and "hunter2" not in said


@pytest.mark.parametrize("place", ["localhost.local", "127.0.0.1:8080"])
def test_an_address_without_http_is_told_so(place, capsys):
    assert cli.main(["status", "--port", place]) == 2
    assert f"give http://{place}" in capsys.readouterr().err


@pytest.mark.parametrize("password", ["a/b", "12#34", "why?", "a@b:c"])
def test_a_password_in_the_address_needs_no_escapes(password):
    assert http._parts(f"http://me:{password}@hall.local/") == ("hall.local", 80, password)


def test_a_files_password_is_taken_in_any_locale_and_with_accents_apart(sim, tmp_path, monkeypatch):
    apart = unicodedata.normalize("NFD", PASSWORD)
    (wifi := tmp_path / "wifi.json").write_text(json.dumps({"web_password": apart}))
    for name, value in (("LC_ALL", "C"), ("PYTHONUTF8", "0"), ("PYTHONCOERCECLOCALE", "0")):
        monkeypatch.setenv(name, value)
    assert backlit("value", "a=1", "--port", sim.url, "--wifi", wifi).returncode == 0


def test_sim_prints_the_address_and_makes_a_password(tmp_path):
    (path := tmp_path / "board.json").write_text(json.dumps(board_file("pico_apw8739", web={})))
    result = backlit("sim", path, "--seconds", 0.1)
    assert "web         http://127.0.0.1:" in result.stdout and "password" in result.stderr
