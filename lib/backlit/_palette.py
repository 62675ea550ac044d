"""Forwards to colors.py, for boardfile/playlist.py."""

from backlit.colors import split as split
