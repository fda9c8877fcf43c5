"""Counts in sentences."""


def counted(count: float, noun: str) -> str:
    """'1 test', '1,200 tests', '3 successes'."""
    ending = "" if count == 1 else "es" if noun.endswith("s") else "s"
    return f"{count:,.0f} {noun}{ending}"
