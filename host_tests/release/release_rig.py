"""Every private name that this folder uses. When the internals move, change only this file."""

import contextlib
import json
import subprocess

import pytest

from backlit_controller.network import wifi_file
from backlit_tools import boards
from backlit_tools.deploy import bundle, startup, target
from backlit_tools.link import connection
from backlit_tools.virtual import interpreter

_PICO = target.Target("micropython", (1, 25, 0), "Raspberry Pi Pico with RP2040", 0x1306)
_SERVER = """
import json, os, sys
class Ram:
    def __init__(self): self.data = memoryview(bytearray(4096 * 352))
    def readblocks(self, block, into, at): into[:] = self.data[block * 4096 + at :][: len(into)]
    def writeblocks(self, block, data, at): self.data[block * 4096 + at :][: len(data)] = data
    def ioctl(self, op, _): return {4: len(self.data) // 4096, 5: 4096}.get(op, 0)
ram = Ram()
os.VfsLfs2.mkfs(ram, progsize=256)
os.umount("/")
os.mount(os.VfsLfs2(ram, progsize=256), "/")
def rig_tree(folder=""):
    files = {}
    for name, kind, *_ in os.ilistdir("/" + folder):
        if kind & 0x4000:
            files[folder + name + "/"] = ""
            files.update(rig_tree(folder + name + "/"))
        else:
            with open(folder + name, "rb") as file: files[folder + name] = file.read().hex()
    return files
def rig_put(path, data):
    for at in range(len(path)):
        if path[at] == "/":
            try: os.mkdir(path[:at])
            except OSError: pass
    with open(path, "wb") as file: file.write(data)
while line := sys.stdin.buffer.read(int(sys.stdin.buffer.read(8) or 0)):
    error = ""
    try: exec(line)
    except Exception as caught: error = "%s: %s" % (type(caught).__name__, caught)
    print("\\4" + error)
"""


class _Board:
    """Stands for mpremote's transport, over littlefs in the RAM of a real MicroPython."""

    device_name = "fake"

    def __init__(self, process):
        self._process = process

    def exec_raw(self, source, timeout=None):
        self._process.stdin.write(b"%08d%s" % (len(source.encode()), source.encode()))
        self._process.stdin.flush()
        output = b""
        while not (line := self._process.stdout.readline()).startswith(b"\4"):
            assert line, f"MicroPython ended: {output}"
            output += line
        return output, line[1:].strip()

    def exec_raw_no_follow(self, source):
        pass

    def put(self, files):
        for path, content in files.items():
            assert not any(self.exec_raw(f"rig_put({path!r}, bytes.fromhex({content.hex()!r}))"))

    def files(self):
        """Contents by path. A folder is an empty entry that ends in a slash."""
        tree = json.loads(self.exec_raw("print(json.dumps(rig_tree()))")[0])
        return {path: bytes.fromhex(content) for path, content in tree.items()}


@contextlib.contextmanager
def fake_pico():
    """An empty board, which `backlit deploy --port fake` reaches from this process."""
    found = interpreter.find()
    if found is interpreter.CPYTHON:
        pytest.skip("no MicroPython with viper runs here; put a `micropython` on PATH")
    command = [found.path, "-X", "heapsize=16M", "-c", _SERVER]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process,
        pytest.MonkeyPatch.context() as patch,
    ):
        board = _Board(process)
        repl = connection.Repl(board)
        patch.setattr(connection, "raw_repl", lambda _: contextlib.nullcontext(repl))
        patch.setattr(target, "identify", lambda _: _PICO)
        patch.setattr(startup, "await_status", lambda _: {"name": "it", "problem": None})
        yield board


def as_deployed(board):
    """The board.json that a deploy of this file or bundled name would write, parsed."""
    return json.loads(bundle.board_file(boards.load(board)[1]))


def network_in(path):
    """The SSID and password that the firmware would join, with this file as its /wifi.json."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(wifi_file, "PATH", str(path))
        return tuple(wifi_file.read()[:2])
