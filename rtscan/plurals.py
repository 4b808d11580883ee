"""Counts in words."""


def counted(count: int, thing: str) -> str:
    """0 units, 1 unit, 2 units."""
    return f"1 {thing}" if count == 1 else f"{count} {thing}s"
