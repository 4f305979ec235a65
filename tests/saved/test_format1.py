"""Files as the first release saved them. They are never written again: a change must keep opening them."""

import json
import shutil
from pathlib import Path

import pytest

import archsim
from archsim.cli import execute


@pytest.fixture
def saved(tmp_path):
    return shutil.copytree(Path(__file__).parent / "format1", tmp_path / "saved")


def paths(value, prefix=""):
    if not isinstance(value, dict):
        return {prefix}
    return {path for key, item in value.items() for path in paths(item, f"{prefix}/{key}")}


def test_the_design_gives_the_same_pictures_and_every_key_of_its_saved_result(saved):
    before = json.loads((saved / "run.json").read_text())
    now = archsim.run(saved / "design.yaml", source=archsim.Source(frames=2), pictures=True).to_json()
    assert now["verdict"] == "pass" and paths(before) <= paths(now)
    assert now["quality"]["psnr_out"] == pytest.approx(before["quality"]["psnr_out"])


@pytest.mark.parametrize(("name", "words"), [("run.json", "design passes for"), ("sweep", "2 of 2 points pass")])
def test_a_saved_result_is_shown_again(saved, name, words):
    assert execute(["report", str(saved / name), "--html", str(saved / "page.html")]) == 0
    assert words in (saved / "page.html").read_text("utf-8")


def test_the_study_runs_again_in_its_folder_with_the_same_columns(saved):
    columns = (saved / "sweep/results.csv").read_text().splitlines()[0].split(",")
    assert archsim.sweep(saved / "study.yaml", saved / "sweep", jobs=1).cheapest["varied"] == {"window": "3x3"}
    assert set(columns) <= set((saved / "sweep/results.csv").read_text().splitlines()[0].split(","))


def test_a_design_that_was_sized_on_two_clocks_keeps_its_fifos(saved):
    result = archsim.run(saved / "two-clocks-sized.yaml", only="timing")
    assert (result.verdict, result["warnings"]) == ("pass", [])
    assert set(result["fifos"]) == {"camera", "one", "two", "camera_to_b"}


def test_a_design_that_was_sized_with_logic_shared_across_clocks_opens(saved):
    """Its second filter is built too, so its depths must be found again."""
    result = archsim.run(saved / "shared-logic-sized.yaml", only="timing")
    assert archsim.size(saved / "shared-logic-sized.yaml").passed
    assert ["needs no FIFO 'a_to_c'" in warning["message"] for warning in result["warnings"]] == [True]
    with pytest.raises(archsim.ArchsimError, match="there is no FIFO 'a_to_d'"):
        archsim.check(saved / "shared-logic-sized.yaml", settings={"fifos.a_to_d": 8})
