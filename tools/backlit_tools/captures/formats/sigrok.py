"""sigrok's and PulseView's .sr: a zip of `metadata` and raw samples."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from backlit_tools.captures.changes import MOST_BYTES, Changes, changing
from backlit_tools.captures.formats.text import sample_ns
from backlit_tools.errors import BadInput

_PIECE_SAMPLES = 1 << 19
_MOST_METADATA_BYTES = 1 << 20
_MOST_SAMPLE_BYTES = 64
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)


class SigrokSession:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        unzipped_bytes = sum(member.file_size for member in archive.infolist())
        if unzipped_bytes > MOST_BYTES:  # zipfile reads no more than a member's stated size
            raise BadInput(
                f"unzipped it has {unzipped_bytes / 1e9:.2f} GB; allowed: up to "
                f"{MOST_BYTES / 1e9:g} GB. Save a shorter stretch"
            )
        if any(m.compress_type > zipfile.ZIP_DEFLATED for m in archive.infolist()):
            raise BadInput("it is zipped in a way that sigrok does not use; save it again")
        keys = self._metadata()
        probes = {int(key[5:]) - 1: keys[key] for key in keys if re.fullmatch(r"probe\d{1,4}", key)}
        self._bits, self.names = list(probes), list(probes.values())
        self.sample_ns = sample_ns(keys.get("samplerate", ""))
        chunk = re.compile(re.escape(keys.get("capturefile", "logic-1")) + r"(?:-(\d{1,9}))?")
        numbered = {
            int(found[1] or 0): member
            for member in archive.infolist()
            if (found := chunk.fullmatch(member.filename))
        }
        self._chunks = [numbered[number] for number in sorted(numbered)]
        self.size_bytes = sum(member.file_size for member in self._chunks)
        if not probes or not self.size_bytes:
            raise BadInput("it holds no samples of logic channels")
        if self.sample_ns is None:
            raise BadInput("its metadata gives no sample rate")
        self._unit = int(size) if re.fullmatch(r"\d\d?", size := keys.get("unitsize", "1")) else 0
        if not 0 <= min(probes) <= max(probes) < 8 * self._unit <= 8 * _MOST_SAMPLE_BYTES:
            raise BadInput("this .sr is damaged: its unitsize does not fit its channels")
        if max(numbered) - min(numbered) >= len(numbered):
            raise BadInput("this .sr is damaged: some of its samples are missing")

    def _metadata(self) -> dict[str, str]:
        if "metadata" not in self._archive.namelist():
            raise BadInput(
                "this zip is not a sigrok session. From Saleae's or DSView's own format, export CSV"
            )
        try:
            with self._archive.open("metadata") as file:
                text = file.read(_MOST_METADATA_BYTES).decode(errors="replace")
        except _DAMAGED as error:
            raise BadInput(f"this .sr is damaged ({error})") from None
        pairs = [line.partition("=") for line in text.split("[device 2]")[0].split("\n")]
        return {key.strip(): value.strip() for key, _, value in pairs}

    def read(self, channels: Sequence[int], advance: Callable[[int], object]) -> Iterator[Changes]:
        assert self.sample_ns
        places = [divmod(self._bits[channel], 8) for channel in channels]
        used = sorted({byte for byte, _ in places})
        masks = [sum({1 << bit for at, bit in places if at == byte}) for byte in used]
        first, rest = 0, b""
        for piece in self._pieces():
            advance(len(piece))
            piece = rest + piece
            count = len(piece) // self._unit
            rest = piece[count * self._unit :]
            if count:
                samples = np.frombuffer(piece, np.uint8, count * self._unit).reshape(count, -1)
                masked = np.stack([samples[:, b] & m for b, m in zip(used, masks, strict=True)])
                at = changing(masked)
                masked = masked.take(at, axis=1)
                levels = np.stack([masked[used.index(byte)] >> bit & 1 for byte, bit in places])
                yield Changes((at + first) * self.sample_ns, levels)
                first += count

    def _pieces(self) -> Iterator[bytes]:
        try:
            for member in self._chunks:
                with self._archive.open(member) as file:
                    while piece := file.read(_PIECE_SAMPLES):
                        yield piece
        except _DAMAGED as error:
            raise BadInput(f"this .sr is damaged ({error})") from None
