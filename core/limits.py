"""The sizes beyond which input is refused, before memory is spent on it."""

from .errors import InputError

FILE_BYTES = 2**30
AGENTS = 2_000_000
LINKS = 20_000_000
DIMENSION = 5_000
DATA_CELLS = 200_000_000
RECORDED_NUMBERS = 500_000_000
LOGGED_EVENTS = 100_000_000

# Beyond this a run is blowing up, and a NaN is an overflow's doing rather than a slip.
HUGE = 1e30
# A residual, or a change relative to what it changes, that is below this may be rounding alone.
ROUNDING = 1e-12


def require_within(count: int, limit: int, what: str, where: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"{where}: {count:,} {what} is over the limit of {limit:,}. {remedy}")
