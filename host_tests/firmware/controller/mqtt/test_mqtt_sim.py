"""MQTT under `backlit sim`, on real MicroPython and on CPython."""

import json

import pytest

from backlit_tools import boards
from backlit_tools.deploy import bundle
from backlit_tools.virtual import wiring
from rigs.broker import Broker, broker_fixture  # noqa: F401
from rigs.support import Sim, backlit, board_file, eventually, micropython, run_on_micropython

pytestmark = pytest.mark.slow
AT_REST = """
import micropython, time
from backlit_controller.app import Controller
controller = Controller()
loop = controller._start()
bridge = controller._host.running["mqtt"][0]
while not (bridge._greeted > 2 and bridge._link.is_free() and not bridge._link._is_asking):
    loop.step()

def rounds():
    now_ms = time.ticks_ms()
    before = micropython.mem_total()
    for _ in range(100):
        now_ms = time.ticks_add(now_ms, 20)
        bridge.tend(now_ms)
    print("taken", micropython.mem_total() - before)
rounds()
controller.close()
"""


@pytest.mark.parametrize("interpreter", [[], ["--cpython"]])
def test_a_display_logs_in_obeys_and_comes_back(tmp_path, interpreter):
    def tell(leaf, payload):
        before = len(client.all("hall/answer"))
        client.publish("hall/" + leaf, payload)
        return json.loads(eventually(lambda: client.all("hall/answer")[before:])[0])

    micropython()
    login, wifi = ("wänd", 'p"ä ss'), tmp_path / "wifi.json"
    wifi.write_text(json.dumps({"mqtt_user": login[0], "mqtt_password": login[1]}))
    scenes = [{"text": "Hi", "name": 'A "b" \\ é'}, {"template": "{t}"}]
    with Broker(tmp_path, login) as broker:
        board = board_file(
            "pico_lp5868t", scenes=scenes, mqtt=broker.section | {"host": "localhost"}
        )
        with Sim(board, "--wifi", wifi, *interpreter) as sim:
            client = broker.client()
            eventually(lambda: client.last("hall/availability") == "online")
            assert tell("light", {"state": "ON", "brightness": 77, "effect": 'A "b" \\ é'}) == {}
            assert tell("text", 'Grüße "💡"') == tell("value/t", "21.5") == {}
            wanted = {"brightness": 77, "effect": 'A "b" \\ é', "text": 'Grüße "💡"'}
            assert wanted.items() <= client.state().items()
            assert tell("command", {})["values"] == sim.status()["values"] == {"t": 21.5}

            assert tell("command", {"set": {"text": "💡!"}}) == {}  # escaped, as a pair
            assert client.state()["text"] == sim.status()["scenes"]["text"] == "💡!"
            for payload in (
                b"\xff",
                '{"set": {"on": false',
                '{"set": {"on": false}',
                '{"set": {"brightness": 0,5}}',
                '{"set":' + "[" * 900 + "]" * 900 + "}",
            ):
                assert tell("command", payload)["error"]
            assert "2048 bytes" in tell("notify", "x" * 30_000)["error"]

            broker.stop()
            eventually(lambda: "MQTT broker" in (sim.status()["problem"] or ""))
            client = broker.start().client()
            eventually(lambda: client.last("hall/availability") == "online")
            assert client.state()["state"] == "ON" and sim.status()["problem"] is None
        eventually(lambda: client.last("hall/availability") == "offline")


def test_each_board_file_is_a_board_of_its_own_at_every_run(broker, tmp_path):
    def online():
        return {each.topic for each in client.heard if each.payload == b"online"}

    client, files = broker.client(), [tmp_path / "a.json", tmp_path / "b.json"]
    for path in files:
        where = {key: broker.section[key] for key in ("host", "port")}
        path.write_text(json.dumps(board_file("pico_lp5868t", mqtt=where)))
    with Sim(files[0]) as first, Sim(files[1]) as second:
        eventually(lambda: len(online()) == 2)
        ids = [sim.status()["id"] for sim in (first, second)]
        assert [client.all(f"backlit/{each}/availability") for each in ids] == [["online"]] * 2
    with Sim(files[0]) as again:
        assert again.status()["id"] == ids[0]


def test_check_counts_the_heap_on_a_pc_without_the_boards_modules(tmp_path):
    path = tmp_path / "b.json"
    path.write_text(json.dumps(board_file("pico_lp5868t", mqtt={"host": "broker.invalid"}, web={})))
    done = backlit("check", path)
    assert (done.returncode, done.stderr) == (0, "")


def test_sim_leaves_out_a_broker_that_is_not_on_this_pc(tmp_path):
    path = tmp_path / "b.json"
    path.write_text(json.dumps(board_file("pico_lp5868t", mqtt={"host": "broker.invalid"})))
    done = backlit("sim", path, "--json", "--seconds", 0.2)
    assert done.returncode == 0 and "MQTT is left out" in done.stderr
    assert "mqtt" not in json.loads(done.stdout.splitlines()[-1])["status"]


def test_a_connection_at_rest_never_touches_the_heap(broker, tmp_path):
    path = tmp_path / "b.json"
    path.write_text(
        json.dumps(board_file("pico_lp5868t", scenes=[{"text": "Hi"}], mqtt=broker.section))
    )
    config = boards.load(path)[1]
    files = {"board.json": bundle.board_file(config)}
    assert "taken 0" in run_on_micropython(AT_REST, wiring.wire(config), files=files)
