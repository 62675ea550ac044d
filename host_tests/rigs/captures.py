"""Waveforms drawn without the product's help, sampled, and saved as an analyser would."""

import contextlib
import io
import json
import shutil
import subprocess
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest

from backlit_tools.cli import main


class Waves:
    """Times are in ns."""

    def __init__(self, **levels):
        self.edges = {name: [(-1, level)] for name, level in levels.items()}
        self.now = 5000

    def set(self, wait=0, **levels):
        for name, level in levels.items():
            self.edges[name].append((self.now, level))
        self.now += wait

    def spi(self, mosi, miso=b"", mode=0, hz=1e6, rest=20_000):
        half, idle = 5e8 / hz, mode >> 1
        self.set(2 * half, cs=0)
        lines = {"mosi": mosi, "miso": miso.ljust(len(mosi), b"\0")}
        for bit in range(8 * len(mosi)):
            data = {n: d[bit // 8] >> 7 - bit % 8 & 1 for n, d in lines.items() if n in self.edges}
            self.set(half, sck=idle ^ mode & 1, **data)
            self.set(half, sck=1 ^ idle ^ mode & 1)
        self.set(2 * half, sck=idle)
        self.set(rest, cs=1)

    def i2c(self, address, data, reads=False, acked=True, stop=True, hz=1e5, rest=300_000):
        quarter = 2.5e8 / hz
        self.set(2 * quarter, sda=0)
        for index, byte in enumerate([address << 1 | reads, *data]):
            refused = not acked or (reads and index == len(data))
            for level in [*(byte >> shift & 1 for shift in range(7, -1, -1)), int(refused)]:
                self.set(quarter, scl=0)
                self.set(quarter, sda=level)
                self.set(2 * quarter, scl=1)
        self.set(quarter, scl=0)
        self.set(quarter, sda=int(not stop))
        self.set(2 * quarter, scl=1)
        self.set(rest if stop else 0, sda=1)

    def sample(self, hz):
        """Each channel's samples."""
        times = (np.arange(int(self.now * hz / 1e9)) + 0.37) * 1e9 / hz
        samples = {}
        for name, edges in self.edges.items():
            at, levels = np.array(edges).T
            samples[name] = levels[np.searchsorted(at, times, "right") - 1].astype(np.uint8)
        return samples


def spi_waves(transfers, mode=0, hz=1e6):
    waves = Waves(cs=1, sck=mode >> 1, mosi=0, miso=0)
    for mosi in transfers:
        waves.spi(mosi, mosi[::-1], mode, hz)
    return waves


def random_transfers(count=12, longest=20, seed=1):
    random = np.random.default_rng(seed)
    return [random.bytes(random.integers(2, longest)) for _ in range(count)]


def save_sr(path, samples, hz, names=None, repeats=1):
    packed = np.packbits(np.stack(list(samples.values()), axis=1), axis=1, bitorder="little")
    probes = [f"probe{number}={name}" for number, name in enumerate(names or samples, 1)]
    keys = ["[device 1]", "capturefile=logic-1", f"total probes={len(probes)}"]
    keys += [f"samplerate={hz:.0f} Hz", *probes, f"unitsize={packed.shape[1]}", ""]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", "\n".join(["[global]", "sigrok version=0.5.2", *keys]))
        for number in range(1, repeats + 1):
            archive.writestr(f"logic-1-{number}", packed.tobytes())
    return path


def saleae_csv(samples, hz):
    levels = np.stack(list(samples.values()), axis=1)
    rows = [0, *np.flatnonzero(np.diff(levels, axis=0).any(axis=1)) + 1]
    lines = [f"{row / hz:.9f}," + ",".join(map(str, levels[row])) for row in rows]
    return "\n".join(["Time [s]," + ",".join(samples), *lines, ""])


def sigrok(path, *arguments):
    if not shutil.which("sigrok-cli"):
        pytest.skip("install sigrok-cli")
    command = ["sigrok-cli", "-i", str(path), *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, check=True).stdout


def decode(path, *arguments, as_json=True):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main(["decode", str(path), *map(str, arguments), *["--json"] * as_json])
    report = json.loads(out.getvalue()) if as_json and out.getvalue() else {}
    mosi = [bytes.fromhex(each["mosi"]) for each in report.get("transfers", ())]
    return SimpleNamespace(code=code, out=out.getvalue(), err=err.getvalue(), mosi=mosi, **report)
