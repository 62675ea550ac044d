"""The board's file system, reached through the raw REPL. Paths are relative to its root."""

import base64
import hashlib
from collections.abc import Callable, Iterable

from backlit_tools.deploy import modules
from backlit_tools.deploy.frozen import Frozen
from backlit_tools.errors import Failure
from backlit_tools.link.connection import BoardError, Repl

PARTIAL = "backlit_deploy.tmp"
_CHUNK_BYTES = 1536

_HELPERS = """\
import os, sys, hashlib, binascii
os.chdir('/')
def sizes(folder, deep):
 found = {}
 try:
  entries = list(os.ilistdir('/' + folder))
 except OSError:
  return found
 for entry in entries:
  path = folder + entry[0]
  if entry[1] & 0x4000:
   found[path + '/'] = 0
   if deep: found.update(sizes(path + '/', deep))
  else:
   found[path] = entry[3]
 return found
def digest(path):
 h = hashlib.sha256()
 with open(path, 'rb') as f:
  while data := f.read(1024): h.update(data)
 return binascii.hexlify(h.digest()[:8]).decode()
def size(path):
 try:
  status = os.stat(path)
 except OSError:
  return None
 return None if status[0] & 0x4000 else status[6]
def part(path, start, count):
 with open(path, 'rb') as f:
  f.seek(start)
  return binascii.b2a_base64(f.read(count))
def frozen(name):
 path, sys.path = sys.path, ['.frozen']
 sys.modules.pop(name, None)
 try:
  return getattr(__import__(name), '__version__', '')
 except ImportError:
  return None
 finally:
  sys.path = path
"""


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


class Flash:
    def __init__(self, repl: Repl) -> None:
        self._repl = repl
        repl.run(_HELPERS)

    def sizes(self, folder: str = "", deep: bool = False) -> dict[str, int]:
        """Bytes by path. A folder's path ends in a slash, here and in the answer."""
        return self._repl.value(f"sizes({folder!r}, {deep})")

    def digests(self, paths: list[str]) -> dict[str, str]:
        lines = self._repl.run(f"for p in {paths!r}: print(p, digest(p))").splitlines()
        return {path: value for path, _, value in (line.rpartition(" ") for line in lines)}

    def size(self, path: str) -> int | None:
        """None if there is no such file."""
        return self._repl.value(f"size({path!r})")

    def read(self, path: str, size: int) -> bytes:
        calls = (f"part({path!r}, {at}, {_CHUNK_BYTES})" for at in range(0, size, _CHUNK_BYTES))
        return b"".join(base64.b64decode(self._repl.value(call)) for call in calls)

    def space(self) -> tuple[int, int]:
        """A block's bytes, and how many blocks are free."""
        status = self._repl.value("os.statvfs('/')")
        return status[0], status[3]

    def total_bytes(self) -> int:
        status = self._repl.value("os.statvfs('/')")
        return status[0] * status[2]

    def frozen(self) -> Frozen:
        found = {name: self._repl.value(f"frozen({name!r})") for name in modules.PACKAGES}
        packages = frozenset(name for name, version in found.items() if version is not None)
        return Frozen(packages, found["backlit"] or None)

    def make_folder(self, folder: str) -> None:
        self._repl.run(f"os.mkdir({folder.rstrip('/')!r})")

    def remove(self, paths: Iterable[str]) -> None:
        for path in paths:
            call = f"rmdir({path[:-1]!r})" if path.endswith("/") else f"remove({path!r})"
            self._repl.run(f"os.{call}")

    def rename(self, old: str, new: str) -> None:
        self._repl.run(f"os.rename({old!r}, {new!r})")

    def write(self, path: str, content: bytes, on_sent: Callable[[int], object]) -> None:
        """The file takes its name only once it has been read back, so it is never half there."""
        try:
            source = f"f = open({PARTIAL!r}, 'wb')\n"
            for start in range(0, len(content), _CHUNK_BYTES):
                # Base64 is half as long as the bytes literal that mpremote's own copy sends.
                chunk = content[start : start + _CHUNK_BYTES]
                self._repl.run(f"{source}f.write(binascii.a2b_base64({base64.b64encode(chunk)!r}))")
                source = ""
                on_sent(len(chunk))
            self._repl.run(
                f"{source}f.close()\n"
                f"if digest({PARTIAL!r}) != {digest(content)!r}:\n"
                " raise OSError('it reads back differently')\n"
                f"os.rename({PARTIAL!r}, {path!r})"
            )
        except BoardError as error:
            full = str(error).endswith(("OSError: 28", "ENOSPC"))
            raise Failure(
                f"cannot write {path}: {'the flash is full' if full else error}"
            ) from None
