"""The estimate of the heap, and its warning. The benchmark's `estimate` holds it to the measure."""

import json

import pytest

from backlit_tools import boards, cli
from backlit_tools.deploy.heap import estimate as estimator
from backlit_tools.deploy.heap.estimate import estimate
from backlit_tools.virtual import wiring
from bench import heap_boards, setups
from rigs.benches import config_of
from rigs.support import run_on_micropython

DDP = {"serial": True, "ddp": {}}


@pytest.fixture
def run(tmp_path, capsys):
    def run(command, config, *flags):
        (tmp_path / "b.json").write_text(json.dumps(config))
        code = cli.main([command, str(tmp_path / "b.json"), *flags])
        return code, *capsys.readouterr()

    return run


def test_the_longest_chain_fits_a_pico_but_with_ddp_not_a_pico_w(run):
    code, out, err = run("check", setups.chain(126, True, 60))
    assert code == 0 and "heap:" not in err and "a Pico has" in out
    crowded = setups.chain(126, True, 60, inputs=DDP)
    code, out, err = run("check", crowded, "--json")
    assert code == 0 and "a Pico W has 201. The controller will leave out" in err
    assert "or a Pico 2 W" in err and "a frozen build" in err
    assert json.loads(out)["heap"]["needed"] > json.loads(out)["heap"]["free"] == 201_000
    assert "heap:" not in run("check", crowded | {"mcu": "rp2350"})[2]


@pytest.mark.parametrize(("mcu", "warns"), [("Pico", False), ("Pico W", True), ("pico_wh", True)])
def test_a_board_that_is_named_a_pico_w_has_its_heap_without_wifi_too(run, mcu, warns):
    assert ("a Pico W has" in run("check", setups.chain(126, True, 60) | {"mcu": mcu})[2]) == warns


def test_gains_can_be_too_many_to_read():
    assert "will not start" in estimate(setups.chain(48, True, gains=[0.9] * 4608)).warning()
    assert estimate(setups.chain(48, True, gains=[1] * 4608)).warning() is None


@pytest.mark.parametrize("name", ["esp32_ape5035", "pico_lp5868t_wall"])
def test_the_fullest_bundled_boards_run_whole(name):
    assert estimate(boards.load(name)[1]).warning() is None


def test_night_and_a_strobe_count_only_where_they_are_named():
    def running_bytes(**keys):
        return estimate(setups.checked(setups.chain(4, True, 120) | keys)).running_bytes

    night = {"from": "22:00", "to": "06:00", "brightness": 0.1}
    assert running_bytes(night=night) - running_bytes() > 6000
    assert running_bytes(controller={"strobe": 0.3}) - running_bytes() > 2000


def test_a_time_server_needs_a_pico_w():
    config = boards.load("pico_lp5868t_scenes")[1]
    assert estimate(config).board == "a Pico"
    assert estimate(config | {"time": {"ntp": "127.0.0.1"}}).board == "a Pico W"


def test_only_the_largest_scene_counts():
    def with_effects(*names):
        scenes = {"scenes": [{"effect": name} for name in names]}
        return estimate(setups.checked(setups.chain(48, True) | scenes)).running_bytes

    assert with_effects("twinkle") - with_effects("rainbow") > 1.5 * 4608
    assert with_effects("twinkle", "twinkle") - with_effects("twinkle") < 200


def _every_kind():
    kinds = heap_boards.kinds()
    del kinds["12,096 zones"], kinds["effects on 4,608 zones"], kinds["1,536 zones"]
    kinds["USB and the network"] = setups.chain(
        2, False, inputs={"usb": True} | {name: {"port": 0} for name in ("ddp", "e131", "artnet")}
    )
    names = ("pico_led_ring_2_click", "pico_ape5039")
    return (
        kinds
        | {name: boards.load(name)[1] for name in names}
        | {"cascade": config_of("ap4201_cascade")}
    )


KINDS = _every_kind()
LIST_MODULES = """
import sys
from backlit_controller.app import Controller
controller = Controller()
controller._start()
print("modules", *[name for name in sys.modules if name.startswith("backlit")])
controller._stop()
"""


@pytest.mark.parametrize("kind", KINDS)
def test_it_counts_the_modules_that_the_controller_loads(kind, monkeypatch):
    config, counted = KINDS[kind], []
    monkeypatch.setattr(estimator.code, "heap_bytes", lambda names, _: counted.append(names) or 0)
    estimate(config)
    files = {"board.json": json.dumps(config).encode()}
    printed = run_on_micropython(LIST_MODULES, wiring.wire(config), files=files)
    loaded = printed.partition("modules")[2].splitlines()[0].split()
    # The virtual board has stand-ins for what is particular to a port.
    mocked = ("backlit.ports", "backlit.kernels")
    apart = {"backlit.chips.fields"}  # an APW8739 holds on to it once it is unloaded
    apart.add("backlit_controller.features.scenes.inks")  # for the checks, which a deploy spares
    assert {name for name in {*loaded} ^ {*counted[0]} if not name.startswith(mocked)} <= apart
