"""Pictures, as their brightness: x runs to the right and y upward, as in the window."""

import warnings
from pathlib import Path

import numpy as np

from pulsedesigner.formats.containers.variable import Variable, in_memory
from solvers.errors import InputError

SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp")
MAX_PIXELS = 2**25


def list_variables(path: Path) -> list[Variable]:
    from PIL import Image, ImageOps

    too_large = InputError(
        f"{path.name} is too large (the limit is {MAX_PIXELS:,} pixels): scale it down."
    )
    with warnings.catch_warnings(action="ignore"):
        try:
            stored = Image.open(path, formats=("PNG", "JPEG", "BMP"))
        except Image.DecompressionBombError:
            raise too_large from None
        with stored:
            if stored.width * stored.height > MAX_PIXELS:
                raise too_large
            picture = ImageOps.exif_transpose(stored)
            if picture.mode.startswith("I"):
                brightness = np.asarray(picture) / 65535
            else:
                grey, opacity = picture.convert("RGBA").convert("LA").split()
                brightness = np.asarray(opacity) / 255
                # A shape in one colour on a clear ground is drawn by its opacity alone.
                if np.asarray(grey)[brightness > 0].any() or brightness.all():
                    brightness *= np.asarray(grey) / 255
    return [in_memory(path, path.stem, brightness[::-1].T)]
