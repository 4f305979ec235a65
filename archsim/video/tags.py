"""What a file says of how its samples are to be shown. None of it changes a sample, so it passes through a design."""

from __future__ import annotations

from fractions import Fraction

from archsim.frozen import record

UNSPECIFIED = 2  # here and below, the code points of ITU-T H.273, which FFmpeg uses too
_USUAL_TRANSFERS = (1, UNSPECIFIED, 4, 5, 6, 7, 13, 14, 15)  # gamma curves of standard dynamic range
_USUAL_PRIMARIES = (1, UNSPECIFIED, 4, 5, 6, 7)  # of standard and high definition
_TRANSFERS = {8: "linear", 9: "logarithmic", 10: "logarithmic", 16: "PQ", 18: "HLG"}
_PRIMARIES = {9: "BT.2020", 11: "DCI-P3", 12: "Display P3"}


@record
class DisplayTags:
    transfer: int = UNSPECIFIED
    primaries: int = UNSPECIFIED
    aspect: Fraction | None = None  # a pixel's width over its height
    siting: str | None = None  # of 4:2:0 chroma, as a y4m file names it

    @property
    def unusual_colours(self) -> str:
        """As in `PQ transfer and BT.2020 primaries`; empty for ordinary video."""
        words = []
        if self.transfer not in _USUAL_TRANSFERS:
            words.append(f"{_TRANSFERS.get(self.transfer, f'type {self.transfer}')} transfer")
        if self.primaries not in _USUAL_PRIMARIES:
            words.append(f"{_PRIMARIES.get(self.primaries, f'type {self.primaries}')} primaries")
        return " and ".join(words)


NO_TAGS = DisplayTags()
