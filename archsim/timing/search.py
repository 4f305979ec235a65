"""The least depth that passes a test."""

from __future__ import annotations

from collections.abc import Callable


def least_that_passes(passes: Callable[[int], bool], fails: int, works: int, guess: int | None = None) -> int:
    """A depth that passes, with the next smaller one failing. `fails` and `works` are already known to.

    Steps double outwards from `guess`, or else from the failing end, and then halve.
    """
    step, probe = 1, fails + 1 if guess is None else min(max(guess, fails + 1), works - 1)
    while fails < probe < works:
        if passes(probe):
            works, probe = probe, probe - step
        else:
            fails, probe = probe, probe + step
        step *= 2 if guess is not None else 4
    while works - fails > 1:
        middle = (fails + works) // 2
        fails, works = (fails, middle) if passes(middle) else (middle, works)
    return works
