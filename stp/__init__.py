"""Accept or reject shared-taxi rides, with a plan or a proof.

Names are imported on first use, which keeps `stp --help` quick. `__init__.pyi` lists them.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
