"""Writes the lists that mip installs from: `python -m backlit_tools.deploy.packages`."""

import json

from backlit_tools import compat, paths
from backlit_tools.deploy import fonts, modules

_ADD_ONS = (
    "backlit.panel", "backlit.vsync", "backlit.colors", "backlit.scroll", "backlit.displays",
    "backlit.clip", "backlit.fonts",
)  # fmt: skip


def lists() -> dict[str, str]:
    """Each file's text, by its path in the checkout."""
    library = [module for module in modules.sources() if module.partition(".")[0] == "backlit"]
    texts = {"package.json": _package(library, "lib")}
    for module in (*drivers(), *_ADD_ONS, *effects()):
        name = module.rpartition(".")[2]
        texts[f"packages/{name}.json"] = _package(modules.closure([module]), "../lib")
    for drawing in fonts.drawings():
        names = (drawing.stem, drawing.stem.partition("_")[0])
        font = modules.closure([f"backlit.fonts.{name}" for name in names])
        texts[f"packages/font_{drawing.stem}.json"] = _package(font, "../lib")
    return texts


def drivers() -> list[str]:
    compat.install()
    from backlit_controller.boardfile import parts

    return sorted({kind.module for kind in parts.KINDS})


def effects() -> list[str]:
    return [
        module
        for module in modules.sources()
        if module.startswith("backlit.effects.") and "._" not in module
    ]


def _package(names: list[str], lib: str) -> str:
    files = sorted(map(modules.relative_path, names))
    urls = ",\n".join(f"    {json.dumps([file, f'{lib}/{file}'])}" for file in files)
    return f'{{\n  "version": "{paths.version()}",\n  "urls": [\n{urls}\n  ]\n}}\n'


if __name__ == "__main__":
    for old in paths.ROOT.glob("packages/*.json"):
        old.unlink()
    for path, text in lists().items():
        (paths.ROOT / path).parent.mkdir(exist_ok=True)
        (paths.ROOT / path).write_text(text, newline="\n")
