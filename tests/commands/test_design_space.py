import pytest
from designing import write
from exploring import small_design
from hypothesis import given
from hypothesis import strategies as st

from archsim import ArchsimError, Source
from archsim.commands.design_space import DesignSpace, values_of
from archsim.sweeps.study import plan_study


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("3x3, 1x8", "3x3|1x8"),
        ("1..3,7", "1|2|3|7"),
        ("-1..1", "-1|0|1"),
        ("0.1..0.3:0.1", "0.1|0.2|0.3"),
        ("100..160MHz:25", "100MHz|125MHz|150MHz"),
        ("900 MHz..1 GHz:50 MHz", "0.9GHz|0.95GHz|1GHz"),
        ("64..256B:x2", "64B|128B|256B"),
        ("4:2:2,30000:1001", "4:2:2|30000:1001"),
        ("[1, 2],{a: 1, b: 2},'x,y'", "[1, 2]|{a: 1, b: 2}|'x,y'"),
        ("../a.y4m,1../b.y4m", "../a.y4m|1../b.y4m"),
        (range(2), "0|1"),
        ([True, [1, 2], "1..2"], "true|[1, 2]|1|2"),
    ],
)
def test_lists_and_ranges(given, values):
    assert values_of("key", given) == values.split("|")


@pytest.mark.parametrize(
    "given", ["", "1,,2", "3..1", "1..4:0", "1..4:x1", "0..4:x2", "1..", "1MHz..2ms", "1..2parsec", "1..1e12", []]
)
def test_wrong_values_are_refused_with_a_fix(given):
    with pytest.raises(ArchsimError) as caught:
        values_of("key", given)
    assert caught.value.fix


@given(st.text("0129.:,xe-+MHz%[]'", max_size=9))
def test_any_text_gives_values_or_a_refusal(text):
    try:
        assert all(values_of("key", text))
    except ArchsimError as error:
        assert error.fix


def test_the_grid_keeps_the_input_apart_from_the_settings(tmp_path):
    design = small_design(tmp_path)
    variants = list(DesignSpace([design], {"noise": "5,7.5", "by": "1..2"}, {"sigma": 3}, Source(seed=9)))
    assert [each.label for each in variants] == ["noise=5, by=1", "noise=5, by=2", "noise=7.5, by=1", "noise=7.5, by=2"]
    assert (variants[-1].source, variants[-1].settings) == (Source(noise=7.5, seed=9), {"sigma": 3, "by": "2"})
    with pytest.raises(ArchsimError, match="both set and varied"):
        DesignSpace([design], {"by": "1,2"}, {"by": 3}, Source())


def study_of(path, vary=None, settings=None, source=None, **given):
    usual = {"only": None, "require": (), "minimise": (), "maximise": (), "cheapest": None, "mpeg2": None, "send": ()}
    return plan_study(path, vary or {}, settings or {}, source or Source(), **usual | given)


def test_a_study_file_is_relative_to_itself_and_gives_way_to_options(tmp_path):
    design = small_design(tmp_path)
    (tmp_path / "studies").mkdir()
    text = """
        design: ../small.yaml
        vary:
          by: 0..2
          input: [a.npy, b.npy]
          video: [720p60, {size: 8x8, rate: 30}]
        set: {sigma: 4, window: 5x5}
        noise: 4
        seed: 2
        require: [cost.bram <= 50%]
        maximise: quality.psnr_out
        minimise: [cost.lut, cost.ff]
    """
    path = write(tmp_path / "studies", text, "study.yaml")
    study = study_of(path, settings={"sigma": "6"}, source=Source(seed=3), require=["cost.ff < 9"])
    last = list(study.grid)[-1]
    assert (study.grid.size, design.samefile(last.design)) == (12, True)
    assert last.source == Source(str(tmp_path / "studies" / "b.npy"), noise=4, seed=3)
    assert last.settings == {"sigma": "6", "window": "5x5", "by": "2", "video": '{"size": "8x8", "rate": "30"}'}
    assert [each.text for each in study.require] == ["cost.bram <= 50%", "cost.ff < 9"]
    assert [(each.path, each.sign) for each in study.objectives] == [
        ("quality.psnr_out", 1), ("cost.lut", -1), ("cost.ff", -1),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("minimize: cost.lut", "did you mean 'minimise'"),
        ("minimise: lut", "did you mean 'cost.lut'"),
        ("noise: [1, 2]", "move it under 'vary'"),
        ("frames: many", "give a whole number"),
        ("vary: {by: 5..1}", "does not rise"),
        ("schema: 2", "upgrade archsim"),
        ("require: quality.psnr_out > 30\nonly: cost", "needs the pixels part"),
    ],
)
def test_a_mistake_in_a_study_names_its_line(tmp_path, line, words):
    with pytest.raises(ArchsimError, match=words) as caught:
        study_of(write(tmp_path, f"design: joint-nr\n{line}", "study.yaml"))
    assert caught.value.where.line == 2
