"""`--budget`, `--word-lengths`, the baseline and ties."""

import math
import operator
import random
import signal
import tracemalloc

import pytest
from designing import chain, write
from exploring import lines_in, small_design, start, wait_until

import archsim
from archsim import ArchsimError, Source
from archsim.report.sweep_view import SweepView, script_data
from archsim.sweeps.points import with_points_chosen
from archsim.sweeps.search.batches import Search
from archsim.sweeps.search.narrowing import Narrowing
from archsim.sweeps.study import SearchOptions, plan_study

SPACE = {"window": "3x3,5x5", "by": "0..40", "sigma": "1..30"}
GOALS = {"maximise": "quality.psnr_out", "minimise": "cost.lut", "only": "pixels,cost"}
SMALL = Source(input_size="64x48", frames=3)
WITHIN = "quality.psnr_out >= baseline.quality.psnr_out - 0.1 dB"


@pytest.fixture
def design(tmp_path):
    return small_design(tmp_path)


def planned(design, vary=None, settings=None, **search):
    goals = ["cost.lut"], ["quality.psnr_out"]
    study = plan_study(
        design, vary or {}, settings or {}, SMALL, None, (), *goals, None, None, (), False, SearchOptions(**search)
    )
    return with_points_chosen(study)


def asked(design, vary, budget, seed, figures):
    """The values that a search asks for, if `figures` gives each point's LUTs and PSNR. At most 1,000 LUTs pass."""
    values = []

    def row(variant):
        values.append(tuple(variant.varied.values()))
        lut, psnr = figures(*values[-1])
        fits = {"text": "cost.lut <= 1000", "holds": lut <= 1000}
        return {
            "verdict": "pass" if fits["holds"] else "fail", "params": {}, "cost": {"lut": lut}, "requirements": [fits],
            "quality": {"psnr_out": psnr}, "problems": [] if fits["holds"] else [{"kind": "requirement"}],
        }  # fmt: skip

    Search(planned(design, vary, budget=budget, seed=seed), budget).run(lambda variants: [*map(row, variants)])
    return values


def test_a_search_is_led_to_a_small_region_that_passes(design):
    def figures(by, sigma, fault):
        return 800 + 20 * math.dist((by, sigma), (700, 200)), 40 - abs(fault - 600) / 100

    # 3 points in 10,000 pass, so random picks would find one in 5% of runs.
    vary = {"by": "0..999", "sigma": "0..999", "fault": "0..999"}
    runs = [[figures(*each) for each in asked(design, vary, 150, seed, figures)] for seed in range(3)]
    assert sum(any(lut <= 1000 for lut, _ in run) for run in runs) >= 2


def test_no_point_is_asked_for_twice_and_a_larger_budget_only_adds_to_a_smaller(design):
    def search(budget, seed=0):
        return asked(design, {"by": "0..7", "sigma": "0..7"}, budget, seed, lambda by, sigma: (by, sigma))

    nearly_all = search(63)
    assert len(set(nearly_all)) == 63
    assert [search(budget) == nearly_all[:budget] for budget in (5, 14, 30)] == [True] * 3
    assert search(30, seed=1) != nearly_all[:30]


def test_the_size_of_the_space_takes_no_memory(design):
    def peak(values):
        tracemalloc.start()
        asked(design, dict.fromkeys(("by", "sigma", "fault"), f"1..{values}"), 20, 0, lambda *v: (v[0] % 900, v[1]))
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(10)  # imports Optuna
    assert peak(1000) < peak(10) + 1_000_000


def test_a_killed_search_goes_on_with_other_workers_to_the_same_points(design, tmp_path):
    whole = archsim.sweep(design, tmp_path / "whole", vary=SPACE, budget=24, search_seed=3, jobs=2, **GOALS)
    out, words = tmp_path / "out", [f"--vary={key}={values}" for key, values in SPACE.items()]
    words += [f"--{key}={value}" for key, value in GOALS.items()]
    with start("sweep", design, *words, "--budget", 2000, "--search-seed", 3, "-j", 1, "-o", out) as process:
        wait_until(lambda: len(lines_in(out / "results.partial.csv")) > 14)
        process.send_signal(signal.SIGKILL)
        process.communicate(timeout=60)
    resumed = archsim.sweep(design, out, vary=SPACE, budget=24, search_seed=3, jobs=1, **GOALS)
    assert list(resumed.rows()) == list(whole.rows())
    assert resumed.computed["pixels"] <= whole.computed["pixels"] - 10
    assert resumed.summary["search"] == {"budget": 24, "seed": 3, "evaluated": 24, "space": 2460}
    assert "--budget=24 --search-seed=3" in resumed.summary["reproduce"]["command"]
    headline = SweepView(resumed.summary, resumed.rows()).headline
    assert "the best found" in headline and "24 of the 2,460 points" in headline


def test_cheap_figures_come_first(design, tmp_path):
    luts = archsim.run(design, only="cost")["cost.lut"]
    require = [f"cost.lut <= {luts + 50}", "quality.psnr_out >= baseline.quality.psnr_out - 1 dB"]
    swept = archsim.sweep(design, tmp_path, vary={"window": "3x3,5x5", "by": "0,40"}, require=require, budget=4, jobs=1)
    assert [(row["verdict"], row["evaluated"]) for row in swept.rows()] == [
        ("pass", ["pixels", "timing", "cost"]), ("fail", ["pixels", "cost"]), ("fail", ["cost"]), ("fail", ["cost"]),
    ]  # fmt: skip
    assert (swept.computed["pixels"], swept.computed["timing"]) == (2, 1)
    assert "best found" not in SweepView(swept.summary, swept.rows()).headline  # the budget covered the space


def test_a_search_runs_each_design_on_every_input_and_takes_its_budget_from_a_study(design, tmp_path):
    study = write(tmp_path, "design: small.yaml\nvary: {noise: [5, 20], by: 0..50}\nonly: pixels\nbudget: 7", "s.yaml")
    rows = [row["varied"] for row in archsim.sweep(study, tmp_path / "out", jobs=1).rows()]
    assert [each["noise"] for each in rows] == [5, 20] * 3 and rows[0]["by"] == rows[1]["by"] != rows[2]["by"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {"by": "1..1000", "sigma": "0..1000"}}, r"1,000 x 1,001 values make 1,001,000 points(.|\n)*--budget"),
        ({"budget": 0}, "from 1 to 5,?000"),
        ({"search_seed": 1}, "no search to seed"),
        ({"budget": 5, "search_seed": -1}, "search_seed"),
        ({"budget": 2, "vary": {"noise": "1..3", "by": "1,2"}}, "each design runs on 3 inputs"),
        ({"budget": 5, "vary": {"nothing": "1..1000", "by": "1..1000", "sigma": "1..1000"}}, "no parameter"),
    ],
)
def test_a_search_that_cannot_be_made_is_refused(design, tmp_path, options, message):
    with pytest.raises(ArchsimError, match=message):
        archsim.sweep(design, tmp_path / "out", **options)


def test_word_lengths_are_the_precisions_that_change_the_judged_hardware():
    study = planned("joint-nr", settings={"motion.reciprocal_bits": 6}, word_lengths=True)
    axes = study.grid.axes
    assert axes["weight_bits"] == [str(bits) for bits in range(1, 13)] and "spatial.bits" not in axes
    assert axes["spatial.square_bits"] == ["3", "4", "5", "6", "7", "null"]  # the samples have only 8 bits
    assert axes["spatial.sigma_bits"] == axes["spatial.square_bits"]  # and so has the register
    assert "motion.reciprocal_bits" not in axes and "sigma" not in axes
    assert "chroma.reciprocal_bits" not in axes and "chroma.reciprocal_bits" in study.notes[0]
    assert (study.start["weight_bits"], study.start["spatial.square_bits"], study.search.budget) == ("8", "null", 200)


def test_narrowing_finds_the_edge_of_what_passes():
    least, seen = (0, 3, 5, 2, 7, 4, 1), set()
    narrowing = Narrowing([1, *[12] * 6], range(1, 7), random.Random(0))
    choice = (0, *[11] * 6)
    while choice and least not in seen and len(seen) < 150:
        seen.add(choice)
        if all(map(operator.ge, choice, least)):
            narrowing.tell(choice, sum(choice))
        choice = narrowing.ask(seen)
    assert least in seen  # of three million


OWN = """
    from typing import Annotated
    from archsim import Stream, block, tap

    @block(precisions={marked})
    def smooth(in_: Stream, bits: Annotated[int, range(2, 9)] = 8, name: str = "") -> Stream:
        weight = round((1 << bits) / 3)
        return ((in_ << bits) + (tap(in_, 0, -1) - in_) * weight).round(bits).saturate(8)
"""


def test_word_lengths_of_a_users_block_in_a_sub_graph(tmp_path):
    write(tmp_path, OWN.format(marked='"bits"'), "own.py")
    top = "import: own.py\nvideo: 64x48p60\ngraphs: {g: {outputs: s, blocks: {s: {type: smooth, in: in}}}}"
    path = chain(tmp_path, "type: g, in: camera", top=top)
    swept = archsim.sweep(path, tmp_path / "out", word_lengths=True, require=WITHIN, only="pixels,cost", jobs=1)
    rows = list(swept.rows())
    assert swept.summary["axes"] == {"blocks.b0_s.bits": [2, 3, 4, 5, 6, 7, 8]}
    assert {row["baseline"]["quality.psnr_out"] for row in rows} == {rows[-1]["quality"]["psnr_out"]}
    assert swept.cheapest["cost.lut"] < rows[-1]["cost"]["lut"]


@pytest.mark.parametrize(
    ("marked", "message"),
    [('"bit"', "no parameter 'bit'"), ('["name"]', "not a whole number"), ("()", "no word length")],
)
def test_word_lengths_that_are_none_are_refused(tmp_path, marked, message):
    write(tmp_path, OWN.format(marked=marked), "own.py")
    with pytest.raises(ArchsimError, match=message):
        planned(chain(tmp_path, "type: smooth, in: camera", top="import: own.py"), word_lengths=True)


def test_narrow_words_keep_joint_nr_within_a_tenth_of_a_decibel_for_a_tenth_fewer_gates(shared):
    narrow = {
        "weight_bits": 3, "spatial.square_bits": 4, "spatial.divisor_bits": 6, "spatial.reciprocal_bits": 3,
        "motion.square_bits": 4, "motion.divisor_bits": 3, "motion.reciprocal_bits": 3,
        "spatial_divider.reciprocal_bits": 10, "temporal_divider.reciprocal_bits": 6,
    }  # fmt: skip
    source, asic = Source(shared / "clips/foreman.y4m", 10, frames=10), {"target": "asic-350nm"}
    vary = {key: [value] for key, value in narrow.items()}
    (point,) = archsim.compare(
        "joint-nr", vary=vary, settings=asic, source=source, require=WITHIN, only="pixels,cost"
    ).points
    by_hand = archsim.check("joint-nr", settings=asic | {"weight_bits": 5, "divider": "pipelined"})
    assert point.passed and point["cost.gates"] < 0.9 * by_hand["cost.gates"]


def test_the_baseline_has_the_settings_and_the_input_but_nothing_varied(design):
    require = ["quality.psnr_out >= baseline.quality.psnr_out - 3 dB", "cost.lut <= 150% * baseline.cost.lut"]
    options = {"settings": {"sigma": 4}, "only": "pixels,cost"}
    compared = archsim.compare(design, vary={"noise": "2,20", "by": "4,60"}, require=require, **options)
    for point in compared.points:
        plain = archsim.run(design, source=Source(noise=point["varied.noise"]), **options)
        assert point["baseline"] == {path: plain[path] for path in ("quality.psnr_out", "cost.lut")}
        holds = point["quality.psnr_out"] >= plain["quality.psnr_out"] - 3
        assert [each["holds"] for each in point["requirements"]] == [holds, True]
    assert {point.verdict for point in compared.points} == {"pass", "fail"}


def test_a_baseline_with_no_psnr_lets_no_point_pass(tmp_path):
    path = chain(tmp_path, "type: scale, in: camera, factor: 1/2", top="video: 64x48p60")
    options = {"vary": {"b0.bits": "4..14"}, "require": WITHIN, "only": "pixels", "jobs": 1}
    assert archsim.sweep(path, tmp_path / "out", **options).summary["verdicts"] == {"invalid": 11}
    with pytest.raises(ArchsimError, match=r"no finite quality.psnr_out(.|\n)*--reference"):
        archsim.sweep(path, tmp_path / "out", budget=3, **options)


def test_a_run_is_its_own_baseline_and_says_so(design):
    result = archsim.run(design, only="cost", require=["cost.lut < baseline.cost.lut", WITHIN])
    assert [each["holds"] for each in result["requirements"]] == [False, None]
    assert any("the baseline is this point itself" in each["message"] for each in result["warnings"])
    for text, fix in (("cost.lut < baseline.cost.lutt", "lut"), ("cost.lut < baselin.cost.lut", "baseline")):
        with pytest.raises(ArchsimError, match=f"did you mean '{fix}'"):
            archsim.run(design, only="cost", require=text)


def test_a_front_lists_points_that_tie_once_with_a_count(design, tmp_path):
    vary = {"window": "3x3,5x5", "sigma": "1..13"}  # a register's value changes no cost
    swept = archsim.sweep(design, tmp_path, vary=vary, only="cost", minimise="cost.lut", maximise="cost.ff", jobs=1)
    assert swept.summary["ties"] == [list(range(13)), list(range(13, 26))] and len(swept.front) == 26
    view = SweepView(swept.summary, swept.rows(), keep_all=True)
    assert [row[-1].text for row in view.best().rows] == ["pareto, cheapest, 13 tie", "pareto, 13 tie"]
    assert [(row["point"], row["ties"]) for row in script_data(view)["rows"] if row["pareto"]] == [(0, 13), (13, 13)]
