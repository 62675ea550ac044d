"""For each family of chips, what its transfers mean."""

from backlit_tools.boards import Config
from backlit_tools.captures.chips.ap4201 import AP4201Reader
from backlit_tools.captures.chips.ape503x import APE503xReader
from backlit_tools.captures.chips.apw8739 import APW8739Reader
from backlit_tools.captures.chips.lp586x import LP586xReader
from backlit_tools.captures.chips.reader import Reader

_READERS: dict[str, type[Reader]] = {
    "APE": APE503xReader, "LP5": LP586xReader, "APW": APW8739Reader, "AP4": AP4201Reader,
}  # fmt: skip


def reader_for(entry: Config) -> type[Reader]:
    return _READERS[entry["part"][:3]]
