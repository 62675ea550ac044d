"""The other stock images, as parameters that are marked `ports` and skip where one is missing."""

from pathlib import Path

import pytest

_FOLDER = Path.home() / ".cache" / "rp2040py"


def _image(name, board, pattern):
    """`pattern` is the file's name after the board's, as micropython.org gives it."""
    found = sorted(_FOLDER.glob(f"{board}-{pattern}.uf2"))
    advice = (
        f"download {board}-{pattern}.uf2 from https://micropython.org/download/{board}/ "
        f"into {_FOLDER}"
    )
    marks = [pytest.mark.ports, pytest.mark.emulator, pytest.mark.skipif(not found, reason=advice)]
    return pytest.param(found[-1] if found else None, id=name, marks=marks)


PICO_1_25 = pytest.param(None, id="pico-1.25")  # the default, which `make test` runs
PICO_1_24 = _image("pico-1.24", "RPI_PICO", "20241129-v1.24.1")
PICO_W_1_24 = _image("pico_w-1.24", "RPI_PICO_W", "20241129-v1.24.1")
PICO_W_1_27 = _image("pico_w-1.27", "RPI_PICO_W", "20251209-v1.27.0")
PICO_2_ARM = _image("pico2-arm", "RPI_PICO2", "20241129-v1.24.1")
PICO_2_W = _image("pico2_w", "RPI_PICO2_W", "*")
PICO_2_RISCV = _image("pico2-riscv", "RPI_PICO2", "RISCV-*-v1.24.*")
EVERY_RP2040 = [PICO_1_25, PICO_1_24, PICO_W_1_27]
