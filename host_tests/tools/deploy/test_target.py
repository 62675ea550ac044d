"""Which boards can run the firmware."""

import pytest

from backlit_tools.deploy import target
from backlit_tools.errors import Failure


@pytest.mark.parametrize(
    ("chip", "mcu"),
    [
        ("ESP32", "esp32"), ("ESP32-D2WD", "esp32"), ("ESP32-PICO-V3-02", "esp32"),
        ("ESP32S3", "esp32s3"), ("ESP32-S3-PICO-1-N8R2", "esp32s3"),
    ],
)  # fmt: skip
def test_esp32_builds_are_told_apart(chip, mcu):
    board = target.Target("micropython", (1, 24, 0), f"A module with SPIRAM with {chip}", 0x2B06)
    assert board.arch_for(mcu) == "xtensawin"
    with pytest.raises(Failure, match=f'"mcu": "{mcu}"'):
        board.arch_for("esp32" if mcu == "esp32s3" else "esp32s3")


@pytest.mark.parametrize(
    ("facts", "advice"),
    [
        (("micropython", (1, 23, 0), "X with ESP32", 0x2B06), "install MicroPython 1.24 or later"),
        (("circuitpython", (9, 2, 0), "X with ESP32", 0x0306), "runs circuitpython 9.2.0"),
        (("micropython", (1, 25, 0), "X with ESP32", 0x0306), "cannot load viper"),
        (("micropython", (2, 0, 0), "X with ESP32", 0x2807), "update backlit"),
        *(
            (("micropython", (1, 25, 0), f"X with {chip}", 0x2B06), "runs on rp2040, ")
            for chip in ("ESP32C2", "ESP32C5", "ESP32C61", "ESP32-H2", "ESP32-P4", "STM32F405")
        ),
    ],
)
def test_a_board_that_cannot_run_it_is_told_what_to_do(facts, advice):
    with pytest.raises(Failure, match=advice):
        target.Target(*facts).arch_for("esp32")
