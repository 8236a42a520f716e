"""Says where compiled kernels and prepared road networks are kept."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    return Path(os.environ.get("STP_CACHE_DIR") or platformdirs.user_cache_dir("stp"))
