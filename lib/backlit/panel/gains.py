from backlit.panel.layout import gain_table as table  # noqa: F401
from backlit.panel.layout import load_gains as load  # noqa: F401
