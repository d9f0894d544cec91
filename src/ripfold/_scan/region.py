"""One region for targets of any length."""

Ranges = tuple[tuple[int, int], ...]


def within(region: Ranges, length: int) -> Ranges:
    """As much of a region as a strand of this length has."""
    return tuple((start, min(end, length)) for start, end in region if start <= length)


def size(region: Ranges | None, length: int) -> int:
    """How many bases of a strand may bind."""
    if region is None:
        return length
    return len({k for start, end in within(region, length) for k in range(start, end + 1)})
