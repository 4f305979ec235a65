"""The dashcam's one DDR3: cache size against bandwidth, the controller's policy, and what denoising saves."""

from __future__ import annotations

from itertools import product

import numpy as np

import archsim
from archsim import Result, Source
from reports.studies import plots
from reports.studies.measure import CLIPS, Clips, Runs, Settings
from reports.studies.page import Page
from reports.studies.words import listed, span

DESIGN = "dashcam"
FRAMES = 8
TILES, CACHES = ("4x16", "8x32", "4x64"), (8, 16, 32, 64, 128, 256)  # KiB
POLICIES = ("inorder", "batch", "reorder")
ARRANGEMENTS = (("4x64", "raster"), ("4x16", "raster"), ("4x16", "tiled"))
NOISES = (0, 5, 10)
BUSY_CLIP, BUSY_NOISE = "mobile", 5
ONCE = 1.1  # fetches of a tile, up to which the cache counts as large enough
MEGA = 1e6


def study(clips: Clips) -> Page:
    page = Page(DESIGN, "dashcam: does it all fit on one DDR3?")
    checked = archsim.check(DESIGN)
    page.text(f"""[The design](../docs/designs.md#dashcam) corrects a {checked["video.name"]} camera's lens through a
        tile cache, filters it in time, and feeds a display and an encoder. They and a processor share one DDR3, which
        peaks at {checked["memories.sdram.peak_bytes_per_s"] / MEGA:,.0f} MB/s.""")
    _cache_sizes(page)
    _policies(page, clips)
    _denoising(page, clips)
    page.heading("Method")
    page.bullets([
        f"""Timing is simulated on the first {FRAMES} frames of the luma of {clips}, with noise seed 0. Each is tiled
        to 1920x1080, so it has more detail for each pixel than most 1080p video. [The index](README.md#clips) credits
        the clips. A cache's misses are exact, and the same for any clip.""",
        """The encoder is [a stand-in](../designs/dashcam.py) with assumed constants, and is fitted to no real one.
        It codes at a fixed step, and fetches a search area only for macroblocks that it does not skip. The last table
        shows how such a question is asked; its answer holds for that model alone.""",
    ])  # fmt: skip
    return page


def _timed(clips: Clips, clip: str, noise: float, settings: Settings) -> Result:
    source = Source(clips.luma[clip][:FRAMES], noise=noise)
    return archsim.run(DESIGN, settings=settings, source=source, only="timing")


def _cache_sizes(page: Page) -> None:
    points = {
        each: archsim.check(DESIGN, settings={"tile": each[0], "cache": each[1]}) for each in product(TILES, CACHES)
    }
    reads = {key: each["memories.sdram.ports.lens_read.frame_bytes_per_s"] / MEGA for key, each in points.items()}
    caches = {key: each["timing.caches.lens"] for key, each in points.items()}
    enough = {tile: min(size for size in CACHES if caches[tile, size]["fetches_per_tile"] <= ONCE) for tile in TILES}
    spared = max(1 - reads[tile, CACHES[-1]] / reads[tile, size] for tile, size in enough.items())
    page.heading("Cache size against bandwidth")
    page.text(f"""A cache must keep a tile from one output line to the next. One that cannot thrashes, and reads up to
        {max(each["read_over_used"] for each in caches.values()):.0f} times the bytes that it uses. The least size here
        that fetches a tile at most {ONCE} times on average is
        {listed(f"{size} KiB for {tile} tiles" for tile, size in enough.items())}. Beyond that, a larger one saves
        {spared:.0%} of its reads at most. The hit rate hides thrashing: it is never below
        {min(each["hit_rate"] for each in caches.values()):.0%}.""")

    def cell(tile: str, size: int) -> str:
        return f"{reads[tile, size]:,.0f} ({caches[tile, size]['hit_rate']:.1%})"

    rows = ([str(size), *(cell(tile, size) for tile in TILES)] for size in CACHES)
    page.table(["Cache, KiB", *(f"{tile}: MB/s read (hits)" for tile in TILES)], rows, words=0)
    figure, (axes,) = plots.panels(1)
    for tile in TILES:
        axes.plot(CACHES, [reads[tile, size] for size in CACHES], "o-", label=f"{tile} tiles")
    plots.ticks_at(axes, CACHES)
    axes.set(xlabel="Cache, KiB", ylabel="MB/s read by the lens correction", ylim=(0, None))
    page.picture("cache", "The bandwidth of the cache's reads against its size", plots.png(figure))


def _policies(page: Page, clips: Clips) -> None:
    runs = {
        (tile, layout, policy): _timed(clips, BUSY_CLIP, BUSY_NOISE, {"tile": tile, "layout": layout, "policy": policy})
        for (tile, layout), policy in product(ARRANGEMENTS, POLICIES)
    }

    def reordered(path: str) -> list[float]:
        return [100 * (runs[*each, "reorder"][path] / runs[*each, "inorder"][path] - 1) for each in ARRANGEMENTS]

    cpu = "memories.sdram.masters.cpu"
    page.heading("In order against reordering")
    page.text(f"""On {BUSY_CLIP} with noise of {BUSY_NOISE}, reordering changes the highest frame rate by
        {span(reordered("timing.max_fps"), "+.0f")}%. It changes the processor's mean latency by
        {span(reordered(f"{cpu}.latency_mean_s"), "+.0f")}%, and its longest by
        {span(reordered(f"{cpu}.latency_max_s"), "+.0f")}%. The bus time that is lost is that spent on opening rows and
        on turning between reads and writes.""")
    rows = (
        [
            *key,
            run.verdict,
            f"{run['timing.max_fps']:.1f}",
            f"{run['memories.sdram.lost.rows'] + run['memories.sdram.lost.turnaround']:.1%}",
            f"{run['timing.caches.lens.row_hit_rate']:.1%}",
            f"{run[f'{cpu}.latency_mean_s'] * 1e9:,.0f} ({run[f'{cpu}.latency_max_s'] * 1e9:,.0f})",
        ]
        for key, run in runs.items()
    )
    headings = "Highest fps", "Bus time lost", "The cache's row hits", "Processor's latency, ns (longest)"
    page.table(["Tile", "Layout", "Policy", "Timing", *headings], rows, words=4)


def _denoising(page: Page, clips: Clips) -> None:
    runs = {
        (noise, on): Runs(tuple(_timed(clips, clip, noise, {"denoise": on}) for clip in CLIPS))
        for noise, on in product(NOISES, (False, True))
    }
    busy, traffic, bus = (
        "timing.processes.encoder.busy",
        "memories.sdram.masters.encoder.bytes_per_s",
        "memories.sdram.bus_busy",
    )
    filtered = runs[NOISES[0], True]
    own = sum(filtered[f"memories.sdram.ports.previous_{way}.frame_bytes_per_s"][0] for way in ("read", "write")) / MEGA
    saved = {noise: (runs[noise, False][traffic] - runs[noise, True][traffic]) / MEGA for noise in NOISES}
    pays = [f"{noise}" for noise in NOISES if saved[noise].mean() > own]
    page.heading("What denoising saves")
    page.text(f"""The temporal filter takes {own:.0f} MB/s for its own frame. By clip, it saves the encoder
        {listed(f"{span(saved[noise], '.0f')} MB/s at a noise of {noise}" for noise in NOISES)}. So on average it
        lightens the bus as a whole {f"at a noise of {listed(pays)}" if pays else "at none of these levels"}. Each cell
        is the mean over the clips, without the filter and then with it.""")

    def both(noise: int, path: str, form: str, scale: float = 1) -> str:
        return " → ".join(format(np.mean(runs[noise, on][path]) / scale, form) for on in (False, True))

    rows = (
        [
            str(noise),
            both(noise, busy, ".1%"),
            both(noise, traffic, ".0f", MEGA),
            both(noise, bus, ".1%"),
            both(noise, "timing.max_fps", ".1f"),
            " → ".join(str(sum(each.passed for each in runs[noise, on].results)) for on in (False, True)),
        ]
        for noise in NOISES
    )
    page.table(["Noise", "Encoder busy", "Encoder, MB/s", "Bus busy", "Highest fps", "Clips that pass"], rows, words=0)
