"""The mocked I2C's `timeout`, as each port's source has it."""

import errno

import machine
import pytest

from backlit_tools.virtual import host


class Listener:
    def __init__(self, circuit):
        self.heard = []
        circuit.i2c_twins[0].append(self)

    def i2c_write(self, address, data, hz):
        self.heard.append(len(data))
        return address == 0x40

    def i2c_read(self, address, count, hz):
        return bytes(count)


def test_rp2_gives_a_whole_transfer_50_ms_unless_told_otherwise(circuit):
    listener, i2c = Listener(circuit), machine.I2C(0, freq=25_000)
    i2c.writeto(0x40, bytes(137))
    for transfer in (i2c.writeto, i2c.readfrom_into):
        start_ns = circuit.now_ns
        with pytest.raises(OSError, match="110"):
            transfer(0x40, bytearray(289))
        assert circuit.now_ns - start_ns == 50_000_000
    machine.I2C(0, freq=25_000, timeout=110_000).writeto(0x40, bytes(289))
    assert listener.heard == [137, 137, 289]
    with pytest.raises(OSError, match=f"^{errno.EIO}$"):
        i2c.writeto(0x41, bytes(289))


def test_esp32_limits_only_a_stretched_clock(circuit):
    host.attach(circuit, "esp32")
    Listener(circuit)
    assert machine.I2C(0, freq=25_000).writeto(0x40, bytes(289)) == 289
