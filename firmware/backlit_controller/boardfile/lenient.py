"""Forwards to the tools, for cautions.py."""


def content(path: str) -> dict:
    from pathlib import Path

    from backlit_tools.typed import board

    return board.content(Path(path))
