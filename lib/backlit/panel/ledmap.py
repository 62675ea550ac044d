from backlit.panel.layout import load_map as load  # noqa: F401
