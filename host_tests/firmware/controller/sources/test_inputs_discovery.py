"""DDP's queries and ArtPoll: answered, at a limited rate, and without any effect."""

import copy
import json
import select
import struct

import pytest

from backlit_tools import paths
from rigs.inputs import ARTNET, DDP, Rig
from rigs.packets import ART_POLL, DDP_CONFIG_QUERY, DDP_STATUS_QUERY, ddp, tpm2

each_query = pytest.mark.parametrize(
    ("name", "query"), [("ddp", DDP_STATUS_QUERY), ("ddp", DDP_CONFIG_QUERY), ("artnet", ART_POLL)]
)


def replies(rig):
    heard = []
    while select.select([rig.udp], [], [], 0)[0]:
        heard.append(rig.udp.recv(2000))
    return heard


def answer(rig, query):
    rig.send("ddp", query)
    reply = rig.udp.recv(2000)
    assert reply[:10] == struct.pack(">BBBBIH", 0x45, 0, 0, query[3], 0, len(reply) - 10)
    return json.loads(reply[10:])


def test_xlights_finds_the_controller_and_its_size():
    version = paths.version()
    with Rig(DDP, 96) as rig:
        status = answer(rig, DDP_STATUS_QUERY)
        assert status == {"status": {"man": "backlit", "mod": "Wall é", "ver": version}}
        config = answer(rig, DDP_CONFIG_QUERY)["config"]
        assert config["ports"] == [{"port": 0, "ts": 0, "l": 96, "ss": 0}]
        assert config["panel"] == {"width": 96, "height": 1, "color": False}


def test_a_reply_is_never_answered():
    with Rig(DDP | ARTNET) as rig:
        for name, query in (("ddp", DDP_STATUS_QUERY), ("artnet", ART_POLL)):
            rig.send(name, query)
            rig.send(name, rig.udp.recv(2000))
        rig.send("ddp", b"\x46" + DDP_STATUS_QUERY[1:])
        assert (replies(rig), rig.traces) == ([], {})


@each_query
def test_a_query_changes_nothing(name, query):
    with Rig(DDP | ARTNET | {"serial": True}) as rig:
        before = copy.deepcopy(vars(rig.status))
        assert not rig.send(name, *[query] * 20)
        assert vars(rig.status) == before
        assert rig.write(tpm2(b"abcd"))


def test_a_query_with_the_push_flag_is_no_push():
    with Rig(DDP) as rig:
        rig.send("ddp", ddp(b"a" * 12), ddp(b"b" * 12, push=False))
        assert not rig.send("ddp", b"\x43" + DDP_STATUS_QUERY[1:])


@each_query
@pytest.mark.parametrize("pixels", [4, 4000])
def test_replies_are_limited_in_rate(name, query, pixels):
    with Rig(DDP | ARTNET, pixels) as rig:
        each = 1 if name == "ddp" else -(-pixels // 170)
        sent = 0
        for _ in range(400):
            rig.send(name, query)
            rig.wait(10)
            sent += len(replies(rig))
        assert sent % each == 0 and 4 <= sent // each <= 6 + 4 * 5 and sent <= 48 + 4 * 40
        rig.wait(1000)
        rig.send(name, query)
        assert len(replies(rig)) == each
