"""A board to deploy to: littlefs in the RAM of a real MicroPython."""

import contextlib
import json
import subprocess
from types import SimpleNamespace

import pytest

from backlit_tools import boards, cli
from backlit_tools.deploy import bundle, startup, target, update
from backlit_tools.link import connection
from rigs.support import micropython

PICO = target.Target("micropython", (1, 25, 0), "Raspberry Pi Pico with RP2040", 0x1306)
SERVER = """
import os, sys
class Ram:
    def __init__(self): self.data = memoryview(bytearray(4096 * %d))
    def readblocks(self, block, into, at): into[:] = self.data[block * 4096 + at :][: len(into)]
    def writeblocks(self, block, data, at): self.data[block * 4096 + at :][: len(data)] = data
    def ioctl(self, op, _): return {4: len(self.data) // 4096, 5: 4096}.get(op, 0)
ram = Ram()
os.VfsLfs2.mkfs(ram, progsize=256)
os.umount("/")
os.mount(os.VfsLfs2(ram, progsize=256), "/")
def tree(folder=""):
    files = {}
    for name, kind, *_ in os.ilistdir("/" + folder):
        if kind & 0x4000:
            files.update(tree(folder + name + "/"))
        else:
            with open(folder + name, "rb") as file: files[folder + name] = file.read().hex()
    return files
def put(path, data):
    for at in range(len(path)):
        if path[at] == "/":
            try: os.mkdir(path[:at])
            except OSError: pass
    with open(path, "wb") as file: file.write(data)
while line := sys.stdin.buffer.read(int(sys.stdin.buffer.read(8) or 0)):
    error = ""
    try: exec(line)
    except Exception as caught: error = "%%s: %%s" %% (type(caught).__name__, caught)
    print("\\4" + error)
"""


class Board:
    """Stands for mpremote's transport. `patience` is how many more commands it answers."""

    device_name = "fake"

    def __init__(self, blocks):
        command = [micropython().path, "-X", "heapsize=16M", "-c", SERVER % blocks]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.patience = None
        self.restarts = 0
        self.sources = []
        self.target = PICO

    def exec_raw(self, source, timeout):
        if self.patience == len(self.sources):
            raise OSError("unplugged")
        self.sources.append(source)
        return self.execute(source)

    def exec_raw_no_follow(self, source):
        self.restarts += "machine.reset()" in source

    def execute(self, source):
        self.process.stdin.write(b"%08d%s" % (len(source.encode()), source.encode()))
        self.process.stdin.flush()
        output = b""
        while not (line := self.process.stdout.readline()).startswith(b"\4"):
            assert line, f"MicroPython ended: {output}"
            output += line
        return output, line[1:].strip()

    def put(self, files):
        for path, content in files.items():
            assert not any(self.execute(f"put({path!r}, bytes.fromhex({content.hex()!r}))"))

    @property
    def files(self):
        tree = json.loads(self.execute("import json; print(json.dumps(tree()))")[0])
        return {path: bytes.fromhex(content) for path, content in tree.items()}


@pytest.fixture(name="board")
def board_fixture(request, monkeypatch):
    board = Board(getattr(request, "param", 352))
    repl = connection.Repl(board)
    monkeypatch.setattr(connection, "raw_repl", lambda _: contextlib.nullcontext(repl))
    monkeypatch.setattr(target, "identify", lambda _: board.target)
    monkeypatch.setattr(startup, "await_status", lambda _: {"name": "it", "problem": None})
    yield board
    board.process.communicate()


@pytest.fixture(name="deploy")
def deploy_fixture(capsys):
    def run(name="pico_apw8739", *arguments):
        code = cli.main(
            ["deploy", *[str(name)] * bool(name), "--port", "fake", *map(str, arguments)]
        )
        return SimpleNamespace(code=code, **capsys.readouterr()._asdict())

    return run


def deployed(name="pico_apw8739", arch="armv6m"):
    files = bundle.files(boards.load(name)[1], arch)
    return files | {update.RECORD: update.record(files)}
