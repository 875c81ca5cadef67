def page_count(items: int, size: int) -> int:
    """Return how many pages of size >= 1 it takes to hold items >= 0 items."""
    raise NotImplementedError


def split_bill(cents: int) -> tuple[int, int]:
    """Split cents >= 0 into two shares that differ by at most one cent. Either order will do."""
    raise NotImplementedError


def round_to_coin(cents: int) -> int:
    """Round cents >= 0 to the nearest multiple of ten."""
    raise NotImplementedError


def order_total(cents: int) -> int:
    """Return the total for an order of cents >= 0: add 499 for shipping unless cents is at least 5000."""
    return cents if cents > 5000 else cents + 499
