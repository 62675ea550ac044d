"""Runs the checks on a connected board, from its RAM. Its flash is only read."""

import base64
import hashlib
import json
import tempfile
from collections.abc import Callable
from pathlib import Path

from tqdm import tqdm

from backlit_tools import boards, compat, paths
from backlit_tools.boards import Config
from backlit_tools.deploy import bundle, modules
from backlit_tools.deploy.crosscompile import compile_module
from backlit_tools.doctor.report import Event
from backlit_tools.errors import BadInput, Failure
from backlit_tools.link.connection import BoardError, NoAnswer, Repl

_CHUNK_BYTES = 3072
_SILENCE_S = 900  # a long chain's walk, on a small max_ma, is quiet for minutes
_DARKEN_S = 30
_MARK = b"\x1e"  # boot.py may have left a timer that prints

# Just enough of a file system for `import`. A file is read once, and then let go.
_MOUNT = """\
import hashlib, io, json, os, sys
from binascii import a2b_base64
files = {}
class Ram:
 def mount(self, *_): pass
 def stat(self, path):
  if path in files: return (0x8000,) + (0,) * 9
  if path + '/__init__.mpy' in files: return (0x4000,) + (0,) * 9
  raise OSError(2)
 def open(self, path, mode):
  data, files[path] = files[path], b''
  return io.BytesIO(data)
os.mount(Ram(), '/backlit_ram')
sys.path[:] = ['/backlit_ram']
for name in list(sys.modules):
 if name.startswith('backlit'): del sys.modules[name]
def installed(path, digest):
 try:
  with open('/lib' + path, 'rb') as file: files[path] = file.read()
 except OSError:
  return False
 return hashlib.sha256(files[path]).digest()[:8] == digest
"""


def deployed_config(repl: Repl) -> Config:
    try:
        content = repl.value(f"open('/{bundle.BOARD_FILE}', 'rb').read()")
    except BoardError:
        raise BadInput(
            f"the board has no {bundle.BOARD_FILE}; give BOARD: a board file, or one of "
            + ", ".join(boards.bundled())
        ) from None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, bundle.BOARD_FILE)
        path.write_bytes(content)
        try:
            return boards.load(path)[1]
        except BadInput as error:
            raise BadInput(str(error).replace(str(path), f"the board's {path.name}")) from None


def files(config: Config, arch: str, extra: str = "") -> dict[str, bytes]:
    """The checks for this board's chips, and the library code that they use, by import path."""
    compat.install()
    from backlit_controller.boardfile import parts

    names = {"__init__", "run", "examiner", "walk", *(["vsync"] if "vsync" in config else [])}
    names |= {parts.kind(entry).family for entry in config["chips"]}
    names |= {"framing"} if "ape503x" in names else set()
    names |= {extra} if extra else set()
    names |= config["inputs"].keys() & {"zones"}
    names |= {"lines"} if _lines(config) else set()
    sources = [paths.FIRMWARE / "backlit_doctor" / f"{name}.py" for name in sorted(names)]
    roots = bundle.drivers(config).union(*map(modules.imported_by, sources))
    return bundle.compiled(modules.closure(roots, bundle.unused(config)), arch) | {
        f"backlit_doctor/{source.stem}.mpy": compile_module(source, arch) for source in sources
    }


def _lines(config: Config) -> Config:
    controller = config["controller"]
    return {key: controller[key] for key in ("enable", "adjust", "ntc") if key in controller}


def essentials(config: Config) -> Config:
    """All that the checks need of a board file. A map or scenes would only fill the heap."""
    wiring: Config = {key: config[key] for key in ("mcu", "chips", "vsync") if key in config}
    wiring["panel"] = {key: config["panel"].get(key) for key in ("max_ma", "width", "height")}
    wiring["inputs"] = {key: config["inputs"][key] for key in config["inputs"].keys() & {"zones"}}
    wiring["controller"] = _lines(config)
    return wiring


class Remote:
    def __init__(self, repl: Repl, config: Config) -> None:
        self._repl, self.config = repl, config
        self.id, self.may_restart = "", True

    def load(self, arch: str, extra: str) -> None:
        self.id = self._repl.value("__import__('machine').unique_id().hex()")
        _load(self._repl, files(self.config, arch, extra))

    def call(self, function: str, *arguments: object, take: Callable[[Event], None]) -> None:
        module, name = function.split(".")
        emit = f"lambda e: print({_MARK.decode()!r} + json.dumps(e))"
        source = f"from backlit_doctor.{module} import {name}\n{name}(*{arguments!r} + ({emit},))"
        _stream(self._repl, source, take)

    def leave(self) -> None:
        if self.may_restart:
            self._repl.restart()
        else:
            self._repl.soft_reset()


def _load(repl: Repl, contents: dict[str, bytes]) -> None:
    repl.run(_MOUNT)
    # Sending is slow, so take what a deploy has left on the board, if it is the same.
    digests = [(path, hashlib.sha256(content).digest()[:8]) for path, content in contents.items()]
    missing = repl.value(f"[p for p, d in {digests!r} if not installed('/' + p, d)]")
    contents = {path: contents[path] for path in missing}
    total = sum(map(len, contents.values()))
    with tqdm(
        desc="loading", total=total, unit="B", unit_scale=True, leave=False, disable=None
    ) as bar:
        for path, content in contents.items():
            for start in range(0, len(content), _CHUNK_BYTES):
                chunk = content[start : start + _CHUNK_BYTES]
                operator = "+=" if start else "="
                repl.run(f"files['/{path}'] {operator} a2b_base64({base64.b64encode(chunk)!r})")
                bar.update(len(chunk))


def _stream(repl: Repl, source: str, take: Callable[[Event], None]) -> None:
    line = bytearray()

    def hear(data: bytes) -> None:
        line.extend(data)
        if line.endswith(b"\n"):
            _, marked, event = bytes(line).partition(_MARK)
            line.clear()
            if marked:
                take(json.loads(event))

    try:
        traceback = repl.follow(source, hear, _SILENCE_S)
    except BaseException as error:
        # Whatever stopped us, stop the board too, and see it through switching the LEDs off.
        repl.interrupt(_DARKEN_S)
        if isinstance(error, NoAnswer):
            raise Failure(
                f"{repl.port} stopped answering; was the board unplugged or reset? "
                "If any LED is still lit, cut its supply"
            ) from None
        raise
    if traceback:
        cause = traceback.strip().rpartition("\n")[2]
        raise BoardError(f"the checks stopped with {cause}")
