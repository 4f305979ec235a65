"""Hong and others' joint noise reducer: its temporal window, its dividers and the width of its weights."""

from __future__ import annotations

from itertools import product

import numpy as np

from reports.studies import plots
from reports.studies.measure import ASIC, CLIPS, Clips, Figures, Hardware, filtered, hardware
from reports.studies.page import Page
from reports.studies.words import difference, gain, listed, number, possible, span, verdict

DESIGN = "joint-nr"
NOISE = 10
SILICON = (ASIC, "asic-130nm")
NOISES = (5, 10, 20)
WINDOWS, DIVIDERS = ("1x8", "3x3"), ("rom", "pipelined")
WIDTHS, USUAL_WIDTH = (1, 2, 3, 4, 6, 8, 10, 12), 8
SIMILAR, SLIGHT = 0.25, 0.05  # dB
CLOSE = 0.1  # two estimates nearer than this do not settle which is less
PAPER_GATES, PAPER_MHZ, PAPER_LINES = 45_000, 100, {"1x8": 2, "3x3": 4}


def study(clips: Clips) -> Page:
    page = Page(DESIGN, "joint-nr: a joint spatial and temporal noise reducer")
    page.text("""S.-H. Hong and others, "Implementation of Spatio-Temporal 3-D Joint Noise Reducer". To fit a 0.35 µm
        ASIC, the paper cuts an earlier filter's temporal window from 3x3 to 1x8, and does every division with a ROM and
        a multiplier. It gives a gate count, and no figure for quality.""")
    _findings(page, clips)
    _windows(page, clips)
    _silicon(page, clips)
    _dividers(page, clips)
    variants = _widths(page, clips)
    choices = f"The `sigma` register is set to the true noise, which is {NOISE} unless stated."
    page.method(clips, variants, choices)
    return page


def _psnr(clips: Clips, window: str, width: int = USUAL_WIDTH, noise: int = NOISE) -> Figures:
    return clips.run(DESIGN, {"temporal_window": window, "weight_bits": width, "sigma": noise}, noise).psnr


def _asic(window: str = "1x8", divider: str = "rom", width: int = USUAL_WIDTH) -> Hardware:
    return hardware(DESIGN, {"target": ASIC, "temporal_window": window, "divider": divider, "weight_bits": width})


def _findings(page: Page, clips: Clips) -> None:
    built, pipelined = _asic(), _asic(divider="pipelined")
    lines = {window: _asic(window)["line_memories"] for window in WINDOWS}
    change = _psnr(clips, "1x8") - _psnr(clips, "3x3")
    ratio = built["gates"] / pipelined["gates"]
    slowest, fastest = (hertz / 1e6 for hertz in built.result["cost.fmax_hz_range"])
    page.findings([
        (f"1x8 needs {PAPER_LINES['1x8']} line memories, and 3x3 needs {PAPER_LINES['3x3']}",
         f"{lines['1x8']:.0f} and {lines['3x3']:.0f}", verdict(lines == PAPER_LINES)),
        (f"Their quality is similar (our limit: {SIMILAR} dB)", f"1x8 changes PSNR by {span(change)} dB",
         verdict(abs(change) < SIMILAR)),
        (f"ROMs and multipliers are smaller than dividers (our limit: {CLOSE:.0%} apart)",
         f"an estimated {built['gates']:,.0f} gates against {pipelined['gates']:,.0f}",
         "too close to call" if abs(ratio - 1) < CLOSE else verdict(ratio < 1)),
        (f"About {PAPER_GATES:,} gates, without line and frame memories (our limit: 25%)",
         f"an estimated {built['gates']:,.0f}",
         verdict(abs(built["gates"] / PAPER_GATES - 1) < 0.25)),
        (f"{PAPER_MHZ} MHz", f"an estimated {slowest:.0f} to {fastest:.0f} MHz", possible(PAPER_MHZ, 0, fastest)),
    ])  # fmt: skip
    page.text("""The paper gives no word widths or ROM sizes, so the gate counts compare two different implementations
        of one algorithm. Our count includes the FIFO control logic and the DMA ports.""")


def _windows(page: Page, clips: Clips) -> None:
    page.heading("3x3 against 1x8")
    rows = []
    for noise in NOISES:
        wide, square = (_psnr(clips, window, noise=noise) for window in WINDOWS)
        noisy = clips.run(DESIGN, {"sigma": noise}, noise)["quality.psnr_in"].mean()
        cells = (f"{a:.2f} / {b:.2f}" for a, b in zip(square, wide, strict=True))
        rows.append((str(noise), number(noisy), *cells))
    page.text("Each cell is the PSNR in dB with the 3x3 window, and then with the 1x8 window.")
    page.table(("Sigma", "Noisy", *CLIPS), rows, words=0)
    costs = {window: (_psnr(clips, window).mean(), _asic(window)) for window in reversed(WINDOWS)}
    page.costs(costs, ("gates", "line_memories", "ram", "traffic", "latency"))
    (before, old), (after, new) = costs.values()
    changes = [
        difference(new["ram"] - old["ram"], "RAM", "kbit"),
        difference(new["gates"] - old["gates"], "gates"),
        difference(new["traffic"] - old["traffic"], "DRAM traffic", "MB/s"),
    ]
    page.text(f"1x8 {gain(after - before)}, for {listed(changes)}.")


def _silicon(page: Page, clips: Clips) -> None:
    page.heading("3x3 against 1x8, in area and power")
    figures = {
        "Logic, mm²": ("cost.logic_mm2", 1), "SRAM, mm²": ("cost.sram_mm2", 1), "Clock, mW": ("power.clock_w", 1e3),
        "Data, mW": ("power.data_w", 1e3), "SRAM, mW": ("power.sram_w", 1e3),
        "Clock if gated, mW": ("power.gated_clock_w", 1e3), "DRAM, mW": ("power.dram_w", 1e3),
    }  # fmt: skip
    points = list(product(SILICON, reversed(WINDOWS)))
    runs = {(t, w): clips.powered(DESIGN, {"target": t, "temporal_window": w}, NOISE) for t, w in points}

    def cell(value: float) -> str:
        return "unknown" if np.isnan(value) else f"{value:#.3g}".rstrip(".")

    rows = [
        (f"`{target}`", window, *(cell(scale * each[path].mean()) for path, scale in figures.values()))
        for (target, window), each in runs.items()
    ]
    page.table(("Target", "Window", *figures), rows, words=2)
    for target in SILICON:
        square, wide = (runs[target, window] for window in reversed(WINDOWS))
        has_sram = not np.isnan(square["cost.area_mm2"]).any()
        area = "cost.area_mm2" if has_sram else "cost.logic_mm2"
        chip = [1e3 * each["power.chip_w"].mean() for each in (square, wide)]
        page.text(f"""On `{target}`, {"with" if has_sram else "without"} the SRAM, 3x3 takes
            {cell(square[area].mean())} mm² and {cell(chip[0])} mW on chip, and 1x8 takes
            {cell(wide[area].mean())} mm² and {cell(chip[1])} mW.""")
    page.text("""These are estimates from before layout ([accuracy](silicon.md)). Data power is the mean over the clips,
        without glitches. The paper's point is the SRAM, of which nothing is known for 0.35 µm. The DRAM's currents are
        borrowed from a smaller part, and it never powers down.""")


def _dividers(page: Page, clips: Clips) -> None:
    page.heading("ROM against pipelined division")
    outputs = ([filtered(DESIGN, {"divider": d}, frames, NOISE) for d in DIVIDERS] for frames in clips.luma.values())
    same = all(np.array_equal(first, second) for first, second in outputs)
    fpga = {divider: hardware(DESIGN, {"divider": divider}) for divider in DIVIDERS}
    rows = []
    for divider in DIVIDERS:
        asic = _asic(divider=divider)
        figures = (asic["gates"], asic["ff"], *(fpga[divider][key] for key in ("lut", "ff", "dsp", "bram", "fmax")))
        rows.append((f"`{divider}`", *(number(figure, ",.0f") for figure in figures)))
    page.table(("Divider", "ASIC: gates", "Flip-flops", "FPGA: LUTs", "Flip-flops", "DSPs", "BRAMs", "Fmax, MHz"), rows)
    rom, pipelined = fpga.values()
    on_fpga = (difference(rom[key] - pipelined[key], unit) for key, unit in (("lut", "LUTs"), ("dsp", "DSPs")))
    page.text(f"""The two structures give {"the same" if same else "different"} pixels on these clips. With the 1x8
        window, ROM division takes {difference(_asic()["gates"] - _asic(divider="pipelined")["gates"], "gates")} in the
        ASIC, and {listed(on_fpga)} on the FPGA, an {rom.result["target"]}.""")


def _widths(page: Page, clips: Clips) -> dict[str, Hardware]:
    page.heading("The width of the weights, and quality against cost")
    psnr = {width: _psnr(clips, "1x8", width) for width in WIDTHS}
    widest = WIDTHS[-1]
    enough = next(width for width in WIDTHS if (psnr[width] > psnr[widest] - SLIGHT).all())
    figure, (quality, cost) = plots.panels(2, height=2.9)
    keys = quality.plot(WIDTHS, [psnr[width] - psnr[widest] for width in WIDTHS], ".-", label=CLIPS)
    for divider, style in zip(DIVIDERS, ("o-", "s--"), strict=True):
        gates = [_asic("1x8", divider, width)["gates"] / 1000 for width in WIDTHS]
        keys += cost.plot(WIDTHS, gates, style, color=plots.GREY, ms=4, label=divider)
    quality.set(xlabel="Bits of a weight", ylabel=f"PSNR less that at {widest} bits, dB", xticks=WIDTHS)
    cost.set(xlabel="Bits of a weight", ylabel="Thousands of gates (estimated)", xticks=WIDTHS, ylim=(0, None))
    page.picture("weights", "PSNR and gates against the width of the weights", plots.png(figure, keys))
    cheaper = [
        str(width) for width in WIDTHS if _asic(width=width)["gates"] < _asic("1x8", "pipelined", width)["gates"]
    ]
    page.text(f"""With the 1x8 window, {enough} bits is the narrowest weight tried whose PSNR is within {SLIGHT} dB of
        {widest} bits on every clip. With ROM division that width takes {_asic(width=enough)["gates"]:,.0f} gates, and
        the widest takes {_asic(width=widest)["gates"]:,.0f}. ROMs take fewer gates than pipelined dividers at
        {f"{listed(cheaper)} bits" if cheaper else "no width"}. We chose to shift each weight's divisor down to the
        weight's own width. The plot below shows every window and divider at each of these widths.""")
    dots = {
        f"{window}, {divider}, {width} bits": plots.Dot(
            f"{window}, {divider}", f"{width}-bit", _psnr(clips, window, width).mean(), _asic(window, divider, width)
        )
        for window, divider, width in product(WINDOWS, DIVIDERS, WIDTHS)
    }
    plot = plots.trade_off(dots.values(), ("gates", "ram", "traffic"))
    page.picture("cost", "PSNR against gates, RAM and DRAM traffic", plot)
    return {name: dot.hardware for name, dot in dots.items()}
