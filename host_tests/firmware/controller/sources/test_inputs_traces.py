"""Senders that bend the rules are shown, and what is not shown leaves a trace that says why."""

import pytest

from rigs.inputs import ARTNET, BARE_HOST, DDP, E131, Rig
from rigs.packets import ART_SYNC, adalight, artnet, awa, command, ddp, e131, e131_sync, ledfx, tpm2
from rigs.support import run_on_micropython

ALL = DDP | E131 | ARTNET | {"serial": True}
FRAME = bytes(range(1, 13))
ENCODERS = {"ddp": ddp, "e131": e131, "artnet": artnet}


def deliver(rig, name, *packets):
    return rig.send(name, *packets) if name in ENCODERS else rig.write(b"".join(packets))


def test_hyperions_odd_count_of_leds():
    with Rig(ARTNET, 3, 3) as rig:
        assert rig.send("artnet", artnet(FRAME[:10])[:-1])
        assert (rig.light, rig.counts, rig.traces) == (FRAME[:9], (1, 0, 0), {})


@pytest.mark.parametrize("name", ENCODERS)
def test_an_overstated_length_gives_the_bytes_that_are_there(name):
    with Rig(ALL, 4, 3) as rig:
        assert rig.send(name, ENCODERS[name](FRAME + bytes(30))[:-30])
        assert (rig.light, rig.counts, rig.traces) == (FRAME, (1, 0, 0), {"length": (name, 42)})


@pytest.mark.parametrize("name", ENCODERS)
def test_bytes_beyond_the_stated_length_are_no_pixels(name):
    with Rig(ALL, 4, 3) as rig:
        assert rig.send(name, ENCODERS[name](FRAME[:6]) + FRAME[6:])
        assert (rig.light, rig.traces) == (FRAME[:6] + bytes(6), {"size": (name, 2)})


@pytest.mark.parametrize("kind", [0x9B, 0x1B, 0x18, 0x19, 0x1A, 0x5B, 0x1C, 0x9C])
def test_ddp_rgbw(kind):
    with Rig(DDP, 4, 3) as rig:
        assert rig.send("ddp", ddp(b"\xff\0\0\0" * 3 + b"\1\2\3\x10", kind=kind))
        assert (rig.light, rig.traces) == (b"\xff\0\0" * 3 + b"\x11\x12\x13", {})


def test_ddp_rgbw_that_truly_has_16_bits_leaves_a_trace():
    with Rig(DDP, 4, 3) as rig:
        rig.send("ddp", ddp(bytes(4 * 8), kind=0x1C))
        assert rig.traces == {"size": ("ddp", 8)}


def test_ddp_grey_with_the_customer_bit():
    with Rig(DDP) as rig:
        assert rig.send("ddp", ddp(b"abcd", kind=0xA3)) and rig.light == b"abcd"


@pytest.mark.parametrize(
    ("name", "packets", "cause", "value", "bad"),
    [
        ("ddp", [ddp(FRAME, 1500)], "stray_offset", 1500, 0),
        ("ddp", [ddp(FRAME, 12)], "stray_offset", 12, 0),
        ("ddp", [ddp(FRAME, 4, kind=0x23)], "stray_offset", 4, 0),
        ("ddp", [ddp(FRAME, 1500, False), ddp(FRAME, 1512)] * 2, "stray_offset", 1500, 0),
        ("ddp", [ddp(FRAME, destination=2)], "destination", 2, 0),
        ("ddp", [ddp(FRAME, kind=0x0C)], "type", 0x0C, 1),
        ("ddp", [ddp(FRAME)[:-1]], "length", 12, 1),
        ("ddp", [ddp(FRAME)[:10]], "length", 12, 1),
        ("ddp", [artnet(FRAME)[:9]], "malformed", 9, 1),
        ("e131", [e131(FRAME, 2, priority=200)], "stray_universe", 2, 0),
        ("e131", [e131(FRAME, options=0x80)], "preview", 1, 0),
        ("e131", [e131(FRAME, options=0x40)], "terminated", 1, 0),
        ("e131", [e131(FRAME, start_code=0xDD)], "start_code", 0xDD, 0),
        ("e131", [e131(b"", priority=200)], "length", 0, 0),
        ("e131", [e131(FRAME)[:126]], "length", 12, 1),
        ("e131", [e131(bytes(513))], "length", 513, 1),
        ("e131", [ddp(FRAME)], "malformed", 22, 1),
        ("artnet", [artnet(FRAME, 1)], "stray_universe", 1, 0),
        ("artnet", [artnet(FRAME).replace(b"\0\x50", b"\0\x51")], "opcode", 0x5100, 0),
        ("artnet", [artnet(b"")], "length", 0, 1),
        ("artnet", [artnet(FRAME)[:18]], "length", 12, 1),
        ("artnet", [artnet(FRAME)[:17]], "malformed", 17, 1),
        ("serial", [b"hello, is anybody there?"], "noise", None, 1),
        ("serial", [command("{oops")], "noise", None, 1),
        ("serial", [awa(FRAME)[:-1] + b"?"], "check", None, 1),
        ("serial", [tpm2(FRAME)[:-1] + b"?"], "check", None, 1),
        ("serial", [adalight(FRAME)[:-5]], "cut_off", None, 1),
    ],
)
def test_what_lights_nothing_says_why_and_claims_nothing(name, packets, cause, value, bad):
    with Rig(ALL, 4, 3) as rig:
        assert not deliver(rig, name, *packets) and not rig.wait(200)
        assert (rig.traces, rig.counts) == ({cause: (name, value)}, (0, 0, bad))
        other = "artnet" if name == "ddp" else "ddp"
        assert rig.send(other, ENCODERS[other](FRAME)) and rig.light == FRAME


@pytest.mark.parametrize(
    ("name", "stray"),
    [("ddp", ddp(FRAME, 1500)), ("e131", e131(FRAME, 9)), ("artnet", artnet(FRAME, 9))],
)
def test_stray_data_neither_keeps_the_panel_nor_changes_it(name, stray):
    with Rig(ALL, 4, 3) as rig:
        assert rig.send(name, ENCODERS[name](FRAME))
        for _ in range(3):
            assert not rig.send(name, stray) and not rig.wait(900)
        assert rig.light == FRAME and rig.write(tpm2(bytes(12)))


def test_a_stray_push_does_not_make_frames_wait_for_one():
    with Rig(DDP) as rig:
        for _ in range(2):
            assert rig.send("ddp", ddp(FRAME, push=False), ddp(FRAME, 1500))


def test_the_push_of_a_long_frame_counts_though_it_lies_beyond_the_panel():
    with Rig(DDP) as rig:
        assert rig.send("ddp", ddp(FRAME, push=False), ddp(FRAME, 12))
        assert not rig.send("ddp", ddp(FRAME, push=False))
        assert rig.send("ddp", ddp(FRAME, 12))
        assert rig.traces == {"size": ("ddp", 8)}


@pytest.mark.parametrize("pixels", [2, 4, 7])
@pytest.mark.parametrize("encode", [ddp, e131, artnet, tpm2, adalight, ledfx, awa])
def test_a_frame_of_another_size_is_shown_and_noted(encode, pixels):
    name = encode.__name__.replace("ledfx", "adalight")
    with Rig(ALL, 4, 3) as rig:
        assert deliver(rig, name, encode(b"abc" * pixels)) | rig.wait(200)
        assert rig.traces == ({} if pixels == 4 else {"size": (name, pixels)})


@pytest.mark.parametrize(("name", "first"), [("e131", 1), ("artnet", 0)])
@pytest.mark.parametrize(
    ("slots", "sent", "noted"),
    [(510, b"a" * 512, True), (512, b"a" * 510, True), (510, b"a" * 510 + bytes(2), False)],
    ids=["more", "fewer", "padded"],
)
def test_universes_of_another_size_than_slots(name, first, slots, sent, noted):
    with Rig({name: ALL[name] | {"slots": slots}}, 200) as rig:
        last = (b"a" * (600 - slots)).ljust(512, b"\0")
        assert rig.send(name, ENCODERS[name](sent, first), ENCODERS[name](last, first + 1))
        assert rig.traces == ({"slots": (name, len(sent))} if noted else {})


def test_a_packet_out_of_sequence():
    with Rig(E131) as rig:
        assert rig.send("e131", e131(FRAME, sequence=9))
        assert not rig.send("e131", e131(FRAME, sequence=8))
        assert rig.traces == {"sequence": ("e131", 8)}


@pytest.mark.parametrize(
    ("name", "packet"),
    [("ddp", ddp(FRAME, push=False)), ("e131", e131(FRAME, 2)), ("artnet", artnet(FRAME, 1))],
)
def test_an_outranked_sender_is_noted_whichever_part_it_sends(name, packet):
    with Rig(ALL, 200) as rig:
        assert rig.write(tpm2(bytes(200))) and not rig.send(name, packet)
        assert rig.traces == {"outranked": (name, 100)}


def test_serial_frames_that_are_overtaken_outranked_or_not_wanted():
    with Rig(ALL) as rig:
        rig.write(tpm2(FRAME) * 3)
        rig.send("e131", e131(FRAME, priority=101))
        rig.write(awa(FRAME))
        assert rig.traces == {"overtaken": ("tpm2", None), "outranked": ("awa", 100)}
        assert (rig.status.not_shown["overtaken"][0], rig.counts) == (2, (5, 3, 0))
    with Rig({"serial": False}) as rig:
        rig.write(adalight(FRAME))
        assert rig.traces == {"serial_off": ("adalight", None)}


@pytest.mark.parametrize("then", ["silence", "more frames"])
@pytest.mark.parametrize(
    ("name", "data", "sync"),
    [
        ("ddp", lambda n: ddp(FRAME, push=False), ddp(b"")),
        ("e131", lambda n: e131(FRAME, 1, n, sync=7), e131_sync(7)),
        ("artnet", lambda n: artnet(FRAME), ART_SYNC),
    ],
)
def test_a_frame_that_waits_in_vain_for_its_sync(name, data, sync, then):
    with Rig(ALL) as rig:
        for sequence in range(3):
            assert rig.send(name, data(sequence), sync)
            rig.wait(300)
        assert not rig.send(name, data(3)) and rig.traces == {}
        assert not (rig.wait(1000) if then == "silence" else rig.send(name, data(4)))
        assert rig.traces == {"no_sync": (name, None)}
        assert rig.status.not_shown["no_sync"][0] == 1


def test_only_the_first_trace_of_a_cause_allocates_on_micropython(tmp_path):
    (tmp_path / "stream").write_bytes((b"noise!" + tpm2(b"ab") + awa(FRAME)[:-1] + b"?") * 50)
    printed = run_on_micropython(f"""
import micropython
{BARE_HOST}
host = bare_host({{"serial": True}}, 2, 2)
inputs, status = host.frames, host.status
stream = open({str(tmp_path / "stream")!r}, "rb")
inputs.sources[-1].console.readinto = stream.readinto
def run():
    for _ in range(100):
        inputs.poll()
run()
stream.seek(0)
micropython.heap_lock()
run()
micropython.heap_unlock()
print(status.not_shown["size"][0], status.not_shown["check"][0])
""")
    assert printed.split() == ["100", "100"]
