"""What `play` calls scrambled, against what the controller's parsers make of the frames."""

import itertools

import pytest

from backlit_tools.link.shapes import Shape, scrambles
from rigs.inputs import DDP, Rig
from rigs.packets import ddp, tpm2

SHAPES = [Shape(*shape) for shape in itertools.product((2, 3, 6), (1, 2, 3), (False, True))]


@pytest.mark.parametrize("typed", [False, True], ids=["tpm2", "ddp"])
def test_scrambled_means_that_a_pixel_lands_in_the_wrong_place(typed):
    for panel in SHAPES:
        depth = 3 if panel.color else 1
        for sent in SHAPES:
            places = [(x, y) for y in range(sent.height) for x in range(sent.width)]
            data = b"".join(bytes([1 + 10 * y + x]) * (1 + 2 * sent.color) for x, y in places)
            with Rig(DDP | {"serial": True}, panel.width * panel.height, depth) as rig:
                if typed:
                    assert rig.send("ddp", ddp(data, kind=0x0B if sent.color else 0x23))
                else:
                    assert rig.write(tpm2(data))
            right = [
                1 + 10 * y + x if (x, y) in places else 0
                for y in range(panel.height) for x in range(panel.width) for _ in range(depth)
            ]  # fmt: skip
            assert scrambles(sent, panel, typed) == (rig.light != bytes(right)), (sent, panel)
