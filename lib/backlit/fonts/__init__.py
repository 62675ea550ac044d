"""Fonts for `panel.text`. Each is a module, so that a board loads only those that it uses."""
