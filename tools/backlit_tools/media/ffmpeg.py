"""Opens a file with FFmpeg, and runs frames through its filters."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import av
import numpy as np

# Colours are named by their numbers in ITU-T H.273.
PQ, HLG = 16, 18

# HDR's white is 203 cd/m2. Highlights up to 1000 are fitted in above it, and brighter ones clip.
_HDR_PEAK = 1000 / 203
_KNEE = 0.5  # tone mapping leaves light below this share of white as it is
# The filter that knows these curves, zscale, is not in PyAV's wheels. The scale filter's own tone
# mapping takes seconds to start, and turns white grey and red brown. X runs from 0 to 1.
_TO_LINEAR = {
    PQ: "10*pow(max(pow(X,1/78.84375)-0.8359375,0)/(18.8515625-18.6875*pow(X,1/78.84375)),6.27739)",
    HLG: "pow(if(lt(X,0.5),X*X/3,(exp((X-0.55991073)/0.17883277)+0.28466892)/12),1.2)",
}
_FROM_SRGB = "if(lt(X,0.04045),X/12.92,pow((X+0.055)/1.055,2.4))"
_TO_SRGB = "if(lt(X,0.0031308),X*12.92,1.055*pow(X,1/2.4)-0.055)"
# From wider primaries to sRGB's, row by row: BT.2020, and P3 in its two kinds.
_P3 = (1.2249, -0.2249, 0, -0.0421, 1.0421, 0, -0.0196, -0.0786, 1.0982)
GAMUTS = {
    9: (1.6605, -0.5876, -0.0729, -0.1246, 1.1329, -0.0083, -0.0182, -0.1006, 1.1188),
    11: _P3,
    12: _P3,
}


def open_container(path: Path, kind: str | None = None, **options: str) -> Any:
    return open_stream(f"file:{path.resolve()}", kind, **options)


def open_stream(source: Any, kind: str | None = None, **options: str) -> Any:
    """From a URL, or from an object that has `read`. `kind` is FFmpeg's name for its format."""
    # Before version 19, PyAV fails on tags that are not UTF-8 unless told otherwise.
    lenient: Any = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
    # A playlist must not make the decoder reach for the network.
    options["protocol_whitelist"] = "file"
    return av.open(source, format=kind, options=options, **lenient)


def to_srgb(transfer: int, primaries: int, alpha: bool) -> list[str]:
    """The filters that HDR or a wide gamut needs. Other pictures need none."""
    if transfer not in _TO_LINEAR and primaries not in GAMUTS:
        return []
    planes = "gbrap" if alpha else "gbrp"
    filters = [f"format={planes}16le", _curve(_TO_LINEAR.get(transfer, _FROM_SRGB))]
    if primaries in GAMUTS:
        names = (out + source for out in "rgb" for source in "rgb")
        shares = map("{}={}".format, names, GAMUTS[primaries])
        filters.append("colorchannelmixer=" + ":".join(shares))
    if transfer in _TO_LINEAR:
        filters += [
            f"format={planes}f32le",
            f"exposure={np.log2(_HDR_PEAK)}",
            f"tonemap=mobius:param={_KNEE}:peak={_HDR_PEAK}:desat=0",
            f"format={planes}16le",
        ]
    return [*filters, _curve(_TO_SRGB)]


def pipeline(like: av.VideoFrame, filters: list[str]) -> Callable[[av.VideoFrame], np.ndarray]:
    """Runs the filters on frames of one size, format and colour space."""
    graph = av.filter.Graph()
    graph.threads = 1  # threads cost more than they gain on a frame that has been reduced
    source = (
        f"buffer=video_size={like.width}x{like.height}:pix_fmt={like.format.name}:time_base=1/1000"
        f":colorspace={like.colorspace}:range={like.color_range}"
    )
    nodes = [graph.add(*each.split("=", 1)) for each in (source, *filters, "buffersink")]
    graph.link_nodes(*nodes).configure()

    def run(frame: av.VideoFrame) -> np.ndarray:
        graph.vpush(frame)
        return graph.vpull().to_ndarray()

    return run


def _curve(expression: str) -> str:
    scaled = f"65535*clip({expression.replace('X', '(val/65535)')},0,1)+0.5"
    return "lutrgb=" + ":".join(f"{colour}={scaled}" for colour in "rgb")
