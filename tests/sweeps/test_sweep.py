import os
import resource
import signal
from contextlib import closing

import pandas as pd
import pytest
from designing import chain, write
from exploring import lines_in, ramp_clip, small_design, start, strict_json, wait_until

import archsim
from archsim import ArchsimError, Source
from archsim.sweeps.cache import SweepCache

TROUBLED = {"fault": "0,1", "bypass": "auto,2", "window": "3x3,5x5,4x4"}


@pytest.fixture
def design(tmp_path):
    return small_design(tmp_path)


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("troubled")
    design = small_design(folder)
    return design, archsim.sweep(design, folder / "out", vary=TROUBLED, jobs=2)


def test_every_point_gets_its_row_and_reason(troubled):
    _, swept = troubled
    frame = pd.read_csv(swept.folder / "results.csv")
    assert list(frame.verdict) == [
        "pass",
        "pass",
        "invalid",
        "fail",
        "fail",
        "invalid",
        *["error", "error", "invalid"] * 2,
    ]
    assert list(frame.reason.isna()) == list(frame.verdict == "pass")
    assert "died of signal 6" in frame.reason[6]
    assert "not '4x4'" in frame.reason[2]
    assert [point["problems"][0]["kind"] for point in swept.points if point.verdict == "fail"] == ["deadlock"] * 2
    assert set(frame.verdict[frame.pareto]) == {"pass"}
    assert list(frame.point[frame.cheapest]) == [0] == [swept.cheapest["point"]]
    assert frame["cost.lut"][0] < frame["cost.lut"][1]
    assert frame["cost.lut"].isna()[6]
    document = strict_json((swept.folder / "results.json").read_text())
    assert document == swept.to_json()
    assert list(pd.json_normalize(document["points"])["cost.lut"][:2]) == list(frame["cost.lut"][:2])
    assert sorted(os.listdir(swept.folder)) == ["cache.sqlite", "results.csv", "results.json"]


def test_rows_equal_separate_runs(troubled):
    design, swept = troubled
    for row in [row for row in swept.rows() if row["verdict"] in ("pass", "fail")]:
        alone = archsim.run(design, settings=row["varied"]).to_json()
        del alone["review"], alone["reproduce"]
        assert {key: row[key] for key in alone} == alone


def test_one_worker_gives_the_same_files_as_two(troubled, tmp_path):
    design, swept = troubled
    archsim.sweep(design, tmp_path, vary=TROUBLED, jobs=1)
    for name in ("results.csv", "results.json"):
        assert (tmp_path / name).read_bytes() == (swept.folder / name).read_bytes()


def test_an_axis_or_an_edit_reruns_only_what_it_changes(design, tmp_path):
    clip = ramp_clip(tmp_path)
    vary = {"sigma": "5,10", "clocks.core": "20MHz,30MHz", "noise": "5,10"}

    def computed():
        swept = archsim.sweep(design, tmp_path / "out", vary=vary, source=Source(clip), jobs=1)
        return tuple(swept.computed[kind] for kind in ("pixels", "hardware", "timing"))

    assert computed() == (4, 2, 2)
    design.write_text("# A remark moves every line.\n" + design.read_text())
    assert computed() == (0, 0, 0)
    ramp_clip(tmp_path, start=41)
    assert computed() == (4, 0, 0)
    design.write_text(design.read_text().replace("32 B", "16 B"))
    assert computed() == (0, 2, 2)
    code = tmp_path / "own.py"
    code.write_text(code.read_text().replace("in_ + by", "in_ + by + 1"))
    assert computed() == (4, 2, 2)


def test_constraints_and_objectives(design, tmp_path):
    options = {"vary": {"window": "3x3,5x5", "by": "0,40"}, "only": "pixels,cost", "jobs": 1}
    swept = archsim.sweep(
        design, tmp_path, require=["quality.psnr_out > 22"], maximise=["cost.blocks.mean.lut"], **options
    )
    assert [point.verdict for point in swept.points] == ["pass", "fail", "pass", "fail"]
    assert [point["varied"] for point in swept.front] == [{"window": "5x5", "by": 0}]
    assert swept.cheapest["varied"] == {"window": "3x3", "by": 0}
    assert "cost.blocks.mean.lut" in pd.read_csv(tmp_path / "results.csv")
    with pytest.raises(ArchsimError, match="did you mean 'lut'"):
        archsim.sweep(design, tmp_path, minimise=["cost.luts"], **options)


def test_the_users_own_functions_are_told_apart(tmp_path):
    write(tmp_path, "def by(n):\n    return lambda x: x // n\n\nhalf, third = by(2), by(3)", "own.py")
    design = chain(tmp_path, "type: black_box, in: camera, function: half", top="import: own.py\nvideo: 16x8p30")
    for computed in (2, 0):
        swept = archsim.sweep(design, tmp_path, vary={"b0.function": "half,third"}, only="pixels", jobs=1)
        assert swept.computed["pixels"] == computed
        half, third = (point["quality.psnr_out"] for point in swept.points)
        assert half > third


def test_a_killed_sweep_goes_on_where_it_was(design, tmp_path):
    (tmp_path / "gate").touch()
    out = tmp_path / "out"
    with start(
        "sweep", design, "--vary", "fault=0,2", "--vary", "by=1..3", "--only", "cost", "-j", 1, "-o", out
    ) as process:
        try:
            wait_until(lambda: len(lines_in(out / "results.partial.csv")) > 1)
            with pytest.raises(ArchsimError, match="another sweep is using"):
                SweepCache(out / "cache.sqlite")
        finally:
            process.send_signal(signal.SIGKILL)
        process.communicate(timeout=60)  # the worker holds this pipe too, so it has ended as well
    finished = pd.read_csv(out / "results.partial.csv")
    assert not (out / "results.csv").exists()
    (tmp_path / "gate").unlink()
    swept = archsim.sweep(design, out, vary={"fault": "0,2", "by": "1..3"}, only="cost", jobs=1)
    assert swept.summary["verdicts"] == {"pass": 6}
    assert swept.computed["hardware"] <= 3 - len(finished)
    assert list(pd.read_csv(out / "results.csv")["cost.lut"][: len(finished)]) == list(finished["cost.lut"])


def test_a_full_disk_loses_nothing(design, tmp_path):
    out, options = tmp_path / "out", {"only": "cost", "jobs": 1}
    archsim.sweep(design, out, vary={"by": "1,2"}, **options)
    before = (out / "results.json").read_bytes()

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    with start(
        "sweep", design, "--vary", "by=1..20", "--only", "cost", "-j", 1, "-o", out, preexec_fn=little_room
    ) as full:
        _, errors = full.communicate()
    assert (full.returncode, "Traceback" in errors) == (2, False)
    assert "what was finished is kept" in errors
    assert (out / "results.json").read_bytes() == before
    swept = archsim.sweep(design, out, vary={"by": "1..20"}, **options)
    assert swept.summary["verdicts"] == {"pass": 20}
    assert 0 < swept.computed["hardware"] < 18


def test_a_job_that_hangs_is_ended(design, tmp_path):
    (tmp_path / "gate").touch()
    swept = archsim.sweep(design, tmp_path / "out", vary={"fault": "2"}, only="cost", timeout=0.3)
    assert "took more than 0.3 s" in next(swept.points)["problems"][0]["message"]
    assert not swept.passed


def test_a_damaged_cache_is_started_again(tmp_path):
    (tmp_path / "cache").write_bytes(b"not a database" * 100)
    with closing(SweepCache(tmp_path / "cache")) as cache:
        cache.keep_answer("key", {"a": 1})
        assert (cache.answer("key"), cache.answer("other")) == ({"a": 1}, None)


def test_a_call_with_no_valid_point_is_refused(design, tmp_path):
    with pytest.raises(ArchsimError, match="did you mean 'window'"):
        archsim.sweep(design, tmp_path / "out", vary={"windw": "3x3,5x5"})
    assert not (tmp_path / "out").exists()
