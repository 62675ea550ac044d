"""Commands over HTTP leave a Pico W's stack room for hard interrupts. `-rP` prints how much."""

import json

import pytest
from test_stack_emulated import LEAST_FREE_BYTES, Stack

from backlit_tools.deploy import bundle
from backlit_tools.virtual import wiring
from rigs.benches import load
from rigs.emulated import boot, needs_emulator, wait_until
from rigs.images import PICO_W_1_27
from rigs.support import board_file
from rigs.web import PASSWORD, parse, request

pytestmark = needs_emulator
REQUESTS = {
    "status": (request(), 200),
    "page": (request("/", Accept_Encoding="gzip"), 200),
    "strobe, which is then imported": (request(body={"set": {"strobe": 0.5}}), 200),
    "escapes": (request(body={"set": {"💡": "💡"}}), 400),
    "nesting": (request(body=b'{"set": {"on": %s}}' % (b"[" * 300 + b"]" * 300)), 400),
}


@pytest.mark.parametrize("image", [PICO_W_1_27])
def test_every_request_leaves_room(image):
    config = load(board_file(web={}))
    secrets = {"ssid": "backlit", "password": "emulated", "web_password": PASSWORD}
    files = bundle.files(config, "armv6m")
    files["wifi.json"] = json.dumps(secrets, ensure_ascii=False).encode()
    with boot(wiring.wire(config), files, library=False, image=image) as pico:
        wait_until(pico, lambda: "Ada" in pico.console, 15)
        pico.run_for(0.5)
        stack = Stack(pico)
        stack.end_of("start")
        for phase, (data, code) in REQUESTS.items():
            with pico.lock:
                connection = pico.network.connect(80)
                connection.send(data)
            wait_until(pico, lambda each=connection: parse(bytes(each.received)))
            assert parse(bytes(connection.received)).code == code
            stack.end_of(phase)
    print(stack.free)
    assert min(stack.free.values()) >= LEAST_FREE_BYTES
