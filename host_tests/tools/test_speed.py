"""`check`'s highest frame rate, and what `deploy` does for the fastest boards."""

import ast
import json

import pytest

from backlit_tools import boards, cli, speed
from backlit_tools.deploy import bundle, modules, native
from bench import setups

TEN_BITS = {"mosi": 2, "sck": 3, "cs": 4, "layout": {"bits": 10}}


def report(capsys, tmp_path, config):
    (tmp_path / "board.json").write_text(json.dumps(config))
    assert cli.main(["check", str(tmp_path / "board.json"), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_monitor_is_bound_by_its_processor_and_keeps_up(capsys, tmp_path):
    found = report(capsys, tmp_path, setups.monitor())
    assert (found["highest_set_by"], found["warnings"]) == ("the processor", [])
    assert 480 < found["highest_hz"] < 1e6 / found["frame_us"] / 2


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        (setups.chain(16, True, 480), "the input"),  # the console
        (setups.monitor(2, 12, 480), "the input"),
        (setups.monitor() | {"inputs": {"zones": TEN_BITS}}, "the processor"),
    ],
)
def test_a_vsync_that_is_faster_gets_a_warning(capsys, tmp_path, config, cause):
    found = report(capsys, tmp_path, config)
    assert found["highest_hz"] < 480
    assert any(text.startswith(f"vsync.hz: {cause} allows about") for text in found["warnings"])
    assert ("12 bits" in str(found["warnings"])) == (cause == "the processor")


def test_two_buses_send_at_once_and_two_chains_on_one_do_not():
    config = setups.monitor()
    first, second = config["chips"]
    shared = config | {"chips": [first, second | {"spi": first["spi"]}]}
    alone = setups.monitor(1)
    one, both, in_turn = (boards.plan(each).frame_us() for each in (alone, config, shared))
    assert one < both < 1.2 * one and in_turn == pytest.approx(2 * one)


def test_only_a_fast_board_of_ape503xs_has_a_narrow_pulse():
    def width_us(hz, **more):
        config = setups.chain(2, True, hz)
        return boards.plan(
            setups.checked(config | {"vsync": config["vsync"] | more})
        ).vsync.width_us

    assert [width_us(240), width_us(480), width_us(480, width_us=300)] == [250, 50, 300]


@pytest.mark.parametrize("module", native.FUNCTIONS)
def test_each_function_for_machine_code_is_marked(module):
    names = set(native.FUNCTIONS[module].split())
    tree = ast.parse(native.marked(modules.sources()[module].read_bytes(), names))
    marked = {
        node.name
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef)
        and "micropython.native" in map(ast.unparse, node.decorator_list)
    }
    assert marked == names


def test_only_the_fastest_boards_spend_heap_on_machine_code():
    def loop_bytes(config):
        return len(bundle.files(config, "armv6m")["lib/backlit_controller/loop.mpy"])

    slow, fast = setups.monitor(hz=240), setups.monitor()
    assert speed.needs_machine_code(fast) and not speed.needs_machine_code(slow)
    assert loop_bytes(fast) > loop_bytes(slow) == loop_bytes(setups.chain(16, True, 480))
