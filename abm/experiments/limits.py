"""How large a run or a study may be, and its size in words. Every limit is assumed."""

MOST_CORE_HOURS = 200.0  # unless the user raises it
MOST_BYTES = 100e9
MOST_CASES = 5_000_000  # of one estimator in one condition, since a median needs them all at once


def bytes_in_words(size: float) -> str:
    return f"{size / 1e9:,.0f} GB" if size >= 2e9 else f"{size / 1e6:,.1f} MB"


def size_in_words(core_hours: float, size: float) -> str:
    time = "a core-minute or less"
    if core_hours >= 2:
        time = f"roughly {core_hours:,.0f} core-hours"
    elif core_hours >= 1.5 / 60:
        time = f"roughly {60 * core_hours:.0f} core-minutes"
    return f"{time}, and {bytes_in_words(size)} before compression"
