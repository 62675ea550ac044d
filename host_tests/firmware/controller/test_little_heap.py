"""What does not fit the heap is left out and reported, and the rest runs."""

import platform
import socket
import subprocess

import network
import pytest
import serial

from backlit import effects, streams
from backlit_controller import commands, host
from backlit_tools.commands.status import describe
from backlit_tools.deploy import bundle
from backlit_tools.link import control, senders
from backlit_tools.virtual import wiring
from backlit_tools.virtual.process import BoardProcess
from bench import setups
from rigs.benches import load
from rigs.controller import Board
from rigs.controller import flash_fixture as flash_fixture
from rigs.scenes import Matrix, matrix
from rigs.support import board_file, eventually, micropython, run_on_micropython

pytestmark = pytest.mark.slow

DDP = {"serial": True, "ddp": {"port": 0}}


def no_room(*_):
    raise MemoryError


@pytest.fixture
def room_for_frames(monkeypatch):
    def allow(count):
        left, make = iter(range(count)), streams.Frame.__init__
        monkeypatch.setattr(
            streams.Frame, "__init__",
            lambda *given: no_room() if next(left, None) is None else make(*given),
        )  # fmt: skip

    return allow


def test_the_consoles_frame_comes_before_the_networks(room_for_frames):
    room_for_frames(1)
    board = Board(board_file(inputs=DDP | {"artnet": {"port": 0}}))
    assert all(board.show())
    status = board.status()
    assert status["left_out"] == ["inputs.artnet", "inputs.ddp"]
    assert "too little heap, so left out: inputs.artnet, inputs.ddp" in describe(status)


def test_without_room_for_its_frame_the_console_still_takes_commands(room_for_frames):
    room_for_frames(0)
    board = Board()
    board.port.sendall(senders.tpm2_command(b"{}"))
    board.run(0.05)
    assert b'"left_out": ["inputs.serial"]' in board.port.recv(4096, socket.MSG_DONTWAIT)


def test_the_console_stands_in_for_a_second_port_that_does_not_fit(monkeypatch):
    monkeypatch.setattr("backlit_controller.features.usb.start", no_room)
    board = Board(board_file(inputs={"usb": True}))
    assert all(board.show())
    assert board.status()["left_out"] == ["inputs.usb"]


def test_a_uart_that_does_not_fit_is_left_out(room_for_frames):
    room_for_frames(0)
    board = Board(board_file(inputs={"serial": {"uart": 1, "rx": 5, "tx": 4}}))
    assert board.status()["left_out"] == ["inputs.serial"]


def test_a_feature_that_does_not_fit_takes_its_network_with_it(monkeypatch):
    monkeypatch.setattr("backlit_controller.network.ntp.Ntp", no_room)
    board = Board(board_file("pico_lp5868t", time={"ntp": "127.0.0.1"}), start=False)
    answers = iter([True])  # joined by boot.py, and then lost
    monkeypatch.setattr(network.WLAN, "isconnected", lambda _: next(answers, False))
    board.controller._start()
    assert board.status()["problem"] == "too little heap, so left out: time, time.ntp"


def test_a_command_without_room_does_not_stop_the_light(monkeypatch):
    board = Board()
    monkeypatch.setattr(commands, "answer", no_room)
    board.port.sendall(senders.tpm2_command(b"{}"))
    assert all(board.show())
    assert b"too little heap to answer" in board.port.recv(4096, socket.MSG_DONTWAIT)


def test_scenes_that_do_not_fit_leave_nothing_behind(monkeypatch):
    plain_chores = len(Board(board_file("pico_lp5868t", time={})).loop.chores)
    monkeypatch.setattr("backlit_controller.features.scenes.stage.Stage", no_room)
    board = Board(board_file("pico_lp5868t_scenes"))
    assert len(board.loop.chores) == plain_chores and all(board.show())
    assert board.status()["left_out"] == ["scenes"] and "scenes" not in board.status()


def test_a_scene_that_fits_only_by_itself_plays_once_the_last_is_dropped(monkeypatch):
    board = Matrix(matrix([{"effect": name, "seconds": 0.2} for name in ("fire", "rain")]))
    stage, start = board.part("Player")._stage, effects.Effect
    monkeypatch.setattr(
        effects, "Effect", lambda *given: (no_room if stage._leaving else start)(*given)
    )
    board.run(0.3)
    scenes = board.status()["scenes"]
    assert (scenes["index"], scenes["failed"]) == (1, [])


def test_a_scene_that_leaves_no_room_for_an_answer_is_skipped(monkeypatch):
    board = Matrix(matrix([{"effect": name, "seconds": 0.2} for name in ("fire", "rain")]))
    board.run(0.1)
    monkeypatch.setattr(host.gc, "mem_free", lambda: host.RESERVE_BYTES - 1)
    board.run(0.3)
    assert {each["why"] for each in board.status()["scenes"]["failed"]} == {"too little heap"}


# A third of the heap is given back, in pieces of under 1 kB.
IN_PIECES = """
import gc, time
from backlit_controller.app import Controller
controller = Controller()
loop = controller._start()
pieces = [None] * (gc.mem_free() // 700)
try:
    for at in range(len(pieces)):
        pieces[at] = bytes(900)
except MemoryError:
    pass
for at in range(0, len(pieces), 3):
    pieces[at] = None
for command in ({"set": {"scene": 1}}, {"notify": "Hi"}):
    loop.answer(command)
    end_ms = time.ticks_add(time.ticks_ms(), 100)
    while time.ticks_diff(end_ms, time.ticks_ms()) > 0:
        loop.step()
try:
    bytearray(2048)
except MemoryError:
    scenes = controller.status()["scenes"]
    print("in pieces:", scenes["index"], scenes["notice"], scenes["failed"])
pieces = None
controller.close()
"""


def test_scenes_and_notices_open_in_a_heap_whose_free_part_is_in_small_pieces():
    config = load(matrix([{"text": "A"}, {"template": "{t}"}], 6, 8))
    files = {"board.json": bundle.board_file(config)}
    printed = run_on_micropython(IN_PIECES, wiring.wire(config), files=files)
    assert "in pieces: 1 Hi []" in printed


def test_the_reserve_is_held_once_and_always_given_back():
    def held():
        return sum(map(len, bare._reserve))

    bare = host.Host({})
    assert bare.with_room(bare.with_room, held) == bare.with_room(held) > host.RESERVE_BYTES / 2
    with pytest.raises(MemoryError):
        bare.with_room(no_room)
    assert not held()


def test_a_tv_whose_zones_do_not_fit_stays_dark(monkeypatch):
    monkeypatch.setattr("backlit_controller.features.zones.ZoneSource", no_room)
    board = Board(board_file("pico_ape5035_zones"), brightness=1)
    assert not any(board.run(1.5)) and board.status()["left_out"] == ["inputs.zones"]


# The heap is cut down once the chips have started, so that this does not depend on the word size.
SQUEEZED = """
import gc
from backlit_controller import app
def squeeze(*arguments):
    global taken
    taken = []
    gc.collect()
    while gc.mem_free() > {spare}:
        taken.append(bytearray(1000))
    return FrameLoop(*arguments)
FrameLoop, app.FrameLoop = app.FrameLoop, squeeze
controller = app.Controller()
controller.run()
"""


LARGEST_PIECE = """
import gc, sys
class machine:
    I2C = Pin = SPI = Timer = idle = unique_id = None
sys.modules["machine"] = machine
import backlit_controller.app
gc.collect()
bytearray(gc.mem_free() - 8000)
"""
on_x86_64 = pytest.mark.skipif(
    platform.machine() != "x86_64", reason="the files are compiled for x86-64"
)


def install(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


@on_x86_64
def test_loading_the_code_leaves_the_free_heap_in_one_piece(tmp_path):
    install(tmp_path, bundle.files(setups.chain(126, True, 60), "x64"))
    done = subprocess.run(
        [micropython().path, "-X", "heapsize=450k", "-c", LARGEST_PIECE],
        cwd=tmp_path / "lib", capture_output=True, text=True,
    )  # fmt: skip
    assert done.returncode == 0, done.stdout


@on_x86_64
@pytest.mark.parametrize(
    ("spare", "left_out"), [(45_000, None), (56_000, ["inputs.ddp"]), (90_000, [])]
)
def test_the_longest_chain_and_ddp_on_a_limited_heap(tmp_path, spare, left_out):
    config = setups.chain(126, True, 60, inputs=DDP)
    main = SQUEEZED.format(spare=spare).encode()
    install(tmp_path, bundle.files(config, "x64") | {"main.py": main})
    circuit = wiring.wire(config)
    board = BoardProcess(
        circuit, micropython(), tmp_path, heap_kb=600, libraries=(tmp_path / "lib",)
    )
    try:
        eventually(lambda: board.ports is not None or board.error)
        assert not board.error
        with serial.Serial(board.serial) as port:
            port.write(senders.tpm2(b"\xff" * setups.zones(config)))
            if left_out is None:  # there is no room even to answer, but the light runs on
                eventually(lambda: min(circuit.light()) > 0.9 or board.error)
                assert not board.error
                return
            status = eventually(lambda: (now := control.ask(port, {}, 10))["shown"] and now)
        assert status["left_out"] == left_out
        assert list(board.ports) == ([] if left_out else ["ddp"])
    finally:
        board.close()


STRAY_POINTER = """
import gc
from backlit_controller.boardfile import ASSEMBLING, unload
def held_bytes():
    gc.collect()
    return gc.mem_alloc()
def load():
    from backlit_controller.boardfile.hardware import Hardware
    return [Hardware.bus]
stray = load()
loaded = held_bytes()
unload(ASSEMBLING)
print(loaded - held_bytes())
"""


def test_a_stray_pointer_into_one_assembling_module_does_not_keep_the_others():
    assert int(run_on_micropython(STRAY_POINTER)) > 4000  # bytes freed
