import random
import time

import pytest

from backlit_tools.virtual.onboard import clock
from rigs.inputs import BARE_HOST, Rig
from rigs.packets import adalight, awa, command, ledfx, tpm2
from rigs.support import run_on_micropython

USB = {"serial": True}
UART = {"serial": {"uart": 1, "rx": 5, "tx": 4, "baud": 1_000_000}}
MPREMOTE = b"\r\x03\r\x01"


@pytest.mark.parametrize("inputs", [USB, UART])
def test_frames_and_commands_share_a_line(inputs):
    with Rig(inputs) as rig:
        assert rig.line.recv(99) == b"Ada\n"
        assert (rig.inputs.poll(), rig.status.source, rig.status.ports) == (False, None, {})
        assert rig.write(tpm2(b"abcd") + command('{"a": 1}'))
        assert (rig.light, rig.status.source) == (b"abcd", "tpm2")
        assert rig.line.recv(99) == b'backlit {"got": {"a": 1}}\n'
        assert not rig.inputs.poll()


def test_the_newest_whole_frame_wins():
    with Rig(USB) as rig:
        assert rig.write(tpm2(b"old!") + tpm2(b"new!") + tpm2(b"next")[:-2])
        assert (rig.light, rig.counts) == (b"new!", (2, 1, 0))
        assert not rig.write(b"t?")
        assert not rig.wait(200)
        assert (rig.light, rig.counts) == (b"new!", (2, 1, 1))


def test_a_flood_cannot_hold_up_the_loop():
    with Rig(USB, 1000) as rig:
        start_ns = clock.now_ns()
        assert rig.write(tpm2(bytes(1000)) * 50)
        assert clock.now_ns() - start_ns < 25e6
        assert rig.status.received < 50
        rig.wait(50)
        assert rig.status.received == 50


@pytest.mark.parametrize("text", ["[1]", "{oops", "{\0}"])
def test_a_command_that_is_no_object_is_counted_and_not_answered(text):
    with Rig(USB) as rig:
        rig.write(command(text) + command("{}"))
        assert rig.line.recv(99) == b'Ada\nbacklit {"got": {}}\n'
        assert rig.status.bad == 1


def test_without_serial_input_the_console_takes_commands_and_no_frames():
    with Rig({"serial": False}) as rig:
        assert not rig.write(tpm2(b"abcd") + awa(b"xyz") + adalight(b"ab\x03" * 2) + command("{}"))
        assert rig.line.recv(99) == b'backlit {"got": {}}\n'
        rig.wait(150)
        rig.write(MPREMOTE)
        with pytest.raises(KeyboardInterrupt):
            rig.wait(120)


@pytest.mark.parametrize("pause_ms", [0, 150])
@pytest.mark.parametrize("packet", [tpm2(bytes(12)), awa(bytes(12)), adalight(bytes(12))])
def test_mpremote_gets_in_wherever_a_sender_stops(packet, pause_ms):
    for sent in range(len(packet) + 1):
        if packet[1:2] == b"d" and sent == len(packet) - 4 and not pause_ms:
            continue  # byte for byte, that is a good frame
        with Rig(USB) as rig:
            rig.write(packet[:sent])
            rig.wait(pause_ms)
            rig.write(MPREMOTE)
            with pytest.raises(KeyboardInterrupt):
                rig.wait(520)
            rig.host.close()
            assert rig.console.unread == b"\x01"


@pytest.mark.parametrize("keys", [b"\x03", b"\r\x03", b"\r\x03\x03", b"\x03" * 20])
def test_ctrl_c_on_a_quiet_line(keys):
    with Rig(USB) as rig:
        rig.write(tpm2(b"abcd")[:5])
        rig.wait(150)
        rig.write(keys)
        with pytest.raises(KeyboardInterrupt):
            rig.wait(120)
        rig.host.close()
        assert rig.console.unread == b""


def test_ctrl_c_held_down_gets_through_half_a_frame():
    with Rig(USB, 1000) as rig:
        rig.write(tpm2(bytes(1000))[:100])
        with pytest.raises(KeyboardInterrupt):
            for _ in range(12):
                rig.write(b"\x03")
                rig.wait(30)


@pytest.mark.parametrize("ending", [b"\x03\x03\x03\x03", b"ab\r\x03", b"ab\r\x01", MPREMOTE])
def test_data_is_not_taken_for_the_user(ending):
    payload = b"\x03" * 8 + ending
    with Rig(USB, 4, 3) as rig:
        for encode in (tpm2, awa, adalight, ledfx):
            assert rig.write(encode(payload))
            rig.wait(600)
            assert rig.light == payload
        rig.write(b"noise" + ending + b"noise")
        rig.wait(600)


@pytest.mark.parametrize("encode", [tpm2, awa, adalight])
def test_a_sender_may_pause_anywhere(encode):
    packet = encode(MPREMOTE + b"\r" + b"\x03" * 7)
    with Rig(USB) as rig:
        for cut in range(1, len(packet)):
            for piece in (packet[:cut], packet[cut:]):
                rig.write(piece)
                rig.wait(150)
            assert rig.write(packet)


def test_a_dim_frame_on_a_slow_line_is_no_held_key():
    packet = tpm2(b"\x03" * 4608)
    with Rig({"serial": True}, 1536) as rig:
        for at in range(0, len(packet), 12):  # 115200 baud
            rig.write(packet[at : at + 12])
            time.sleep_ms(1)
        assert rig.light == b"\x03" * 1536


def test_a_uart_never_asks_for_the_repl():
    with Rig(UART) as rig:
        rig.write(MPREMOTE)
        rig.wait(600)
        assert rig.counts == (0, 0, 1)


def test_frames_allocate_nothing_on_micropython(tmp_path):
    rng, stream = random.Random(3), b""
    for encode in (tpm2, adalight, ledfx, awa):
        stream += b"".join(encode(rng.randbytes(3 * count)) for count in (200, 500, 300))
    stream += b"noise" + tpm2(b"\x07" * 300)
    (tmp_path / "stream").write_bytes(stream)
    printed = run_on_micropython(f"""
import micropython, sys
{BARE_HOST}
host = bare_host({{"serial": True}}, 20, 15)
inputs, status = host.frames, host.status
stream = open({str(tmp_path / "stream")!r}, "rb")
inputs.sources[-1].console.readinto = stream.readinto
def run():
    micropython.heap_lock()
    for _ in range(100):
        inputs.poll()
    micropython.heap_unlock()
run()
print(status.received, status.bad, set(host.buffer))
""")
    assert printed.split() == ["13", "1", "{7}"]
