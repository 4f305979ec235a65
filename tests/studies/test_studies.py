import re

import numpy as np
import pytest
from PIL import Image

from reports.studies.__main__ import main
from reports.studies.measure import CLIPS
from reports.studies.words import difference, gain, possible, span, verdict


def write_clips(folder, frames):
    count, height, width = frames.shape
    header = f"YUV4MPEG2 W{width} H{height} F30:1 Ip Cmono\n".encode()
    for name in CLIPS:
        (folder / f"{name}.y4m").write_bytes(header + b"".join(b"FRAME\n" + frames[n].tobytes() for n in range(count)))


def diagonal_waves(count):
    """Constant along a diagonal, which `ela` can follow."""
    frame, row, column = np.ogrid[:count, :24, :32]
    return np.round(128 + 100 * np.sin((row + column + frame) / 2)).astype(np.uint8)


def test_a_study_is_built_from_the_clips_that_it_is_given(tmp_path):
    frames = diagonal_waves(4)
    write_clips(tmp_path, frames)
    assert main([str(tmp_path), "deinterlace", "--output", str(tmp_path / "out")]) == 0

    page = (tmp_path / "out" / "deinterlace.md").read_text(encoding="utf-8")
    doubled = []
    for index, frame in enumerate(frames.astype(float)):
        rows = np.arange(len(frame))
        above = abs(rows - (rows + index) % 2)
        doubled.append(10 * np.log10(255**2 / np.mean((frame[above] - frame) ** 2)))
    assert f"| double | {np.mean(doubled):.2f} (33.58) |" in page
    assert re.search(r"`ela` beats `double` .* yes; it leads on 4 of 4", page)
    assert re.search(r"`e-ela` beats `ela` .* \*\*no", page), "on a pure diagonal there is nothing to rule out"
    pictures = re.findall(r"!\[.*\]\((.*)\)", page)
    assert len(pictures) == 2
    for picture in pictures:
        with Image.open(tmp_path / "out" / picture) as image:
            assert len(image.getcolors()) > 8


@pytest.mark.parametrize(("count", "complaint"), [(None, "akiyo.y4m"), (2, "at least 4 frames")])
def test_missing_or_short_clips_are_refused(tmp_path, capsys, count, complaint):
    if count:
        write_clips(tmp_path, diagonal_waves(count))
    assert main([str(tmp_path), "--output", str(tmp_path / "out")]) == 2
    assert complaint in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_words_follow_the_figures():
    assert [verdict(holds) for holds in (True, [False] * 4)] == ["yes", "**no**"]
    assert verdict([True, False, True, False]) == "**only** akiyo and mobile"
    assert [possible(80, 50, high) for high in (79, 80)] == ["**no**", "within our range"]
    assert [gain(0.314), gain(-0.314)] == ["gains 0.31 dB", "loses 0.31 dB"]
    assert gain(-0.001) == "changes PSNR by less than 0.01 dB"
    assert [difference(n, "LUTs") for n in (1200, -12, 0.2)] == [
        "1,200 more LUTs",
        "12 fewer LUTs",
        "no change in LUTs",
    ]
    assert difference(-8, "RAM", "kbit") == "8 kbit less RAM"
    assert [span([0.5, -1]), span([-0.001, 0.001])] == ["-1.00 to +0.50", "+0.00"]
