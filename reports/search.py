"""Writes search.md: a search against random picks and against the full sweep, word lengths, and folding.

    python reports/search.py CLIPS

It takes about a quarter of an hour on two cores, and needs Yosys and the osu035 library.
"""

from __future__ import annotations

import argparse
import random
import statistics
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from calibration import table

import archsim

HERE = Path(__file__).parent
WORK = HERE.parent / "build" / "search"
PSNR, NOISE, FRAMES = "quality.psnr_out", 10, 4
BUDGETS, SEEDS, RANDOM_DRAWS = (50, 100, 200), range(20), 2_000
ASIC = {"target": "asic-350nm"}
WITHIN = f"{PSNR} >= baseline.{PSNR} - 0.1 dB"
Point = tuple[float, float]  # its price and its PSNR


class Space(NamedTuple):
    design: str
    settings: Mapping[str, str]
    price: str
    vary: Mapping[str, str]


SPACES = (
    Space("joint-nr", ASIC, "cost.gates", {
        "temporal_window": "1x8,3x3", "divider": "rom,pipelined", "weight_bits": "1..12", "spatial.square_bits": "3..8",
        "sigma": "6..18:2",
    }),
    Space("adaptive-mean", {}, "cost.lut", {
        "window": "3x3,5x5,7x7", "anchor": "last,centre", "history": "0..2", "divider": "pipelined,rom",
        "sad_threshold": "50..1600:x2", "sigmas": "1..5:0.5",
    }),
)  # fmt: skip


def hypervolume(points: Iterable[Point | None], worst: Point) -> float:
    """The area that the points dominate, up to the corner `worst`. None is a point that fails."""
    area, best = 0.0, worst[1]
    for price, psnr in sorted(filter(None, points)):
        if price < worst[0] and psnr > best:
            area, best = area + (worst[0] - price) * (psnr - best), psnr
    return area


def swept(space: Space, clips: Path, **search: int) -> list[Point | None]:
    result = archsim.sweep(
        space.design, WORK / space.design, vary=space.vary, settings=space.settings, only="pixels,cost",
        source=archsim.Source(clips / "foreman.y4m", NOISE, frames=FRAMES), maximise=PSNR, minimise=space.price,
        budget=search.get("budget"), search_seed=search.get("seed"),
    )  # fmt: skip
    return [(point[space.price], point[PSNR]) if point.verdict == "pass" else None for point in result.points]


def corners(every: Sequence[Point | None]) -> dict[str, Point]:
    """The worst figures among the points that pass, and among those of the full front."""
    passing = sorted(filter(None, every), key=lambda point: (point[0], -point[1]))
    best = max(passing, key=lambda point: point[1])
    return {"space": (passing[-1][0], min(psnr for _, psnr in passing)), "front": (best[0], passing[0][1])}


def comparison(space: Space, clips: Path) -> list[list[str]]:
    """A search's first N points are the search with a budget of N, so each seed is run once."""
    every = swept(space, clips)
    searches = [swept(space, clips, budget=max(BUDGETS), seed=seed) for seed in SEEDS]
    chance, rows = random.Random(0), []
    for budget in BUDGETS:
        row = [f"`{space.design}`", f"{len(every):,}", str(budget)]
        for corner in corners(every).values():
            whole = hypervolume(every, corner)
            searched = [hypervolume(points[:budget], corner) / whole for points in searches]
            picked = [hypervolume(chance.sample(every, budget), corner) / whole for _ in range(RANDOM_DRAWS)]
            row += [f"{statistics.mean(searched):.1%} ({min(searched):.1%})", f"{statistics.mean(picked):.1%}"]
        rows.append(row)
    return rows


def word_lengths(clips: Path, name: str | None) -> list[str]:
    source = archsim.Source(name and clips / f"{name}.y4m", NOISE, frames=10 if name else None)

    def cheapest(**how: Any) -> archsim.Result:
        found = archsim.sweep("joint-nr", WORK / "widths", settings=ASIC, source=source, require=WITHIN, **how).cheapest
        assert found
        return found

    by_hand = cheapest(vary={"weight_bits": "1..12", "divider": "rom,pipelined"})["cost.gates"]
    found = [cheapest(word_lengths=True, search_seed=seed) for seed in range(3)]
    gates = [each["cost.gates"] for each in found]
    elsewhere = [_loss(found[0], clips / f"{other}.y4m") for other in ("akiyo", "foreman", "mobile") if other != name]
    return [
        name or "the built-in scene", f"{by_hand:,}", ", ".join(f"{each:,}" for each in gates),
        f"{1 - max(gates) / by_hand:.1%} to {1 - min(gates) / by_hand:.1%}", f"{min(elsewhere):+.2f} dB",
    ]  # fmt: skip


def _loss(point: archsim.Result, clip: Path) -> float:
    """The change in PSNR that a point's settings make on another clip."""
    source, settings = archsim.Source(clip, NOISE, frames=10), point["varied"]
    narrow = archsim.run("joint-nr", settings=settings, source=source, only="pixels")
    plain = archsim.run("joint-nr", source=source, only="pixels")
    return float(narrow[PSNR] - plain[PSNR])


def folding(target: str, clocks: int) -> list[str]:
    settings = {"target": target, "clocks.core": "108 MHz", "clocks_per_pixel": clocks}
    run, made = (
        archsim.run("joint-nr", settings=settings, only="timing,cost"),
        archsim.synth("joint-nr", settings=settings),
    )
    pairs = ((made[f"estimated.{key}"], made[f"synthesised.{key}"]) for key in ("dsp", "lut", "gates", "ff"))
    figures = [f"{ours:,.0f} / {theirs:,.0f}" if ours and theirs else "" for ours, theirs in pairs]
    verified = archsim.verify("joint-nr", settings=settings)
    return [f"`{target}`", str(clocks), run.verdict, verified.verdict, *figures]


def report(clips: Path) -> str:
    spaces = [
        f"- `{space.design}`, PSNR against `{space.price}`: "
        + ", ".join(f"`{key}={values}`" for key, values in {**space.settings, **space.vary}.items())
        for space in SPACES
    ]
    searched = ["Design", "Points", "Budget", "Search", "Random", "Search, strictly", "Random, strictly"]
    widths = ["Input", "`weight_bits` and `divider`", "`--word-lengths`, seeds 0 to 2", "Fewer", "On the other clips"]
    folded = ["Target", "Clocks a pixel", "`run`", "`verify`", "DSP", "LUTs", "Gates", "Flip-flops"]
    return (HERE / "search.template.md").read_text().format(
        folding=table(folded, [folding(target, clocks) for target in ("xc7a100t", "asic-350nm") for clocks in (1, 4)]),
        word_lengths=table(widths, [word_lengths(clips, name) for name in (None, "foreman", "mobile")]),
        spaces="\n".join(spaces),
        comparison=table(searched, [row for space in SPACES for row in comparison(space, clips)]),
        seeds=len(SEEDS), draws=RANDOM_DRAWS, frames=FRAMES, noise=NOISE,
    )  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="a folder with akiyo.y4m, foreman.y4m and mobile.y4m")
    (HERE / "search.md").write_text(report(parser.parse_args().clips))


if __name__ == "__main__":
    main()
