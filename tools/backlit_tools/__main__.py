import sys

from backlit_tools.cli import main

sys.exit(main())
