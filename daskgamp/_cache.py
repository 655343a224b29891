"""Where compiled kernels and downloads are kept between runs."""

import os
from pathlib import Path


def cache_folder() -> Path:
    """`DASKGAMP_CACHE` if set, else the user's cache folder. It may not exist yet."""
    if chosen := os.environ.get("DASKGAMP_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "daskgamp"
