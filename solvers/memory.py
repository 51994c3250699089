"""Tells beforehand whether arrays will fit in memory."""

_TRIVIAL_BYTES = 2**28  # below this, the system is not asked


def memory_shortage(needed: float) -> str | None:
    """If `needed` bytes are not free, a phrase that says so: "about 9 GB, and 2 GB is free"."""
    if needed < _TRIVIAL_BYTES:
        return None
    import psutil

    free = psutil.virtual_memory().available
    if needed < free:
        return None
    return f"about {needed / 1e9:.3g} GB, and {free / 1e9:.3g} GB is free"
