"""exactrob: the exact mutational robustness of gene regulatory networks.

The public API is listed in `__init__.pyi`, and docs/api.md is its manual. Everything else may change.
"""

import lazy_loader

from exactrob.base import display

# Each name is imported when it is first used, so that a command loads only what it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
display.register("exactrob.report.notebook")
