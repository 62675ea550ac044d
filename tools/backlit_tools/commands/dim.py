"""`backlit dim`: one picture's zone levels, and how good they are."""

import argparse
import json
import re
import sys
from pathlib import Path

import numpy as np
from PIL import Image

from backlit_tools.errors import BadInput
from backlit_tools.media import sources
from backlit_tools.media.dimming import comparison, methods, model, options

_MAX_ZONES_A_SIDE = 256
_DECIMALS = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("picture", metavar="PICTURE", help=sources.HELP)
    parser.add_argument(
        "--zones", default="12x8", metavar="COLUMNSxROWS", help="the grid (default: %(default)s)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--side-by-side",
        type=Path,
        metavar="OUT.png",
        help="write the source, the result, the levels and their light as one picture",
    )
    options.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    backlight = options.backlight(args, *read_grid(args.zones))
    strength = options.strength(args)
    source = sources.open_named(args.picture)
    if args.side_by_side:
        _check_output(args.side_by_side, Path(args.picture))
    if not (source.still or source.live):
        print(f"{args.picture} moves; this is its first frame.", file=sys.stderr)
    rgb = np.ascontiguousarray(next(iter(source)).rgb)
    levels = methods.zone_levels(rgb, backlight, args.method)
    # Rounded first, so that the figures are those of the levels as printed.
    levels = methods.at_strength(levels, backlight, strength).astype(float).round(_DECIMALS)
    quality = model.measure(rgb, levels, backlight)
    if args.side_by_side:
        comparison.side_by_side(rgb, levels, backlight).save(args.side_by_side)
    if args.json:
        figures = {
            "saving": round(quality.saving, 6),
            "psnr_db": round(quality.psnr_db, 2),
            "clipped": float(f"{quality.clipped:.4g}"),
        }
        print(json.dumps({"levels": levels.tolist(), **figures}))
    else:
        _print_report(levels, quality)
    return 0


def read_grid(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,9})\s*[xX\u00d7]\s*(\d{1,9})\s*", text)
    if not match or not all(1 <= int(side) <= _MAX_ZONES_A_SIDE for side in match.groups()):
        raise BadInput(
            f"--zones is {text!r}; allowed: COLUMNSxROWS such as 12x8, "
            f"each from 1 to {_MAX_ZONES_A_SIDE}"
        )
    return int(match[1]), int(match[2])


def _check_output(path: Path, picture: Path) -> None:
    if Image.registered_extensions().get(path.suffix.lower()) not in ("PNG", "JPEG", "WEBP"):
        raise BadInput(f"--side-by-side is {path}; allowed: a .png, .jpg or .webp file")
    if not path.parent.is_dir():
        raise BadInput(f"--side-by-side is {path}, but there is no folder {path.parent}")
    if path.exists() and picture.exists() and path.samefile(picture):
        raise BadInput(f"--side-by-side is {path}, which would overwrite the picture itself")


def _print_report(levels: np.ndarray, quality: model.Quality) -> None:
    for row in levels:
        print(" ".join(f"{level:.3f}" for level in row))
    print(f"\nsaving   {quality.saving:.1%} of full power")
    print(f"PSNR     {quality.psnr_db:.1f} dB, behind an LCD that compensates")
    print(f"clipped  {quality.clipped:.2%} of the pixels")
