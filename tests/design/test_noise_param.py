"""Which design parameter is taken for the noise's standard deviation."""

import pytest
from designing import write

import archsim
from archsim import ArchsimError, Source, Stream, block
from archsim.design import load_design

DESIGN = """
    params: {level: 20, other: 3, derived: 3 * $level, kind: adaptive_cwm}
    video: {size: 32x16, rate: 60}
    graphs:
      by_param:
        params: {reach: 0, times: 3}
        outputs: mean
        blocks:
          mean: {type: adaptive_mean, window: in, threshold: $times * $reach}
      by_port:
        inputs: [in, noise]
        outputs: median
        blocks:
          median: {type: adaptive_cwm, window: in, sigma: noise}
      setting:
        inputs: []
        outputs: {value: held}
        blocks:
          held: {type: constant, value: $level}
    blocks:
      camera:  {type: video_in}
      lines:   {type: line_buffer, in: camera, size: 3x3}
      held:    {type: register, value: $level}
      wide:    {type: register, value: 1, bits: $other}
      inner:   {type: setting}
      work:    WORK
      display: {type: video_out, in: work}
"""


def design_with(folder, work):
    return write(folder, DESIGN.replace("WORK", work))


@pytest.mark.parametrize(
    ("work", "expected"),
    [
        ("{type: adaptive_cwm, window: lines, sigma: $level}", "level"),
        ("{type: $kind, window: lines, sigma: held}", "level"),
        ("{type: adaptive_cwm, window: lines, sigma: inner.value}", "level"),
        ("{type: adaptive_mean, window: lines, threshold: 3 * $level}", "level"),
        ("{type: adaptive_mean, window: lines, threshold: 'min(255, round($level * 5 / 2))'}", "level"),
        ("{type: adaptive_mean, window: lines, threshold: $derived}", "level"),
        ("{type: by_param, in: lines, reach: $level}", "level"),
        ("{type: by_port, in: lines, noise: held}", "level"),
        ("{type: adaptive_cwm, window: lines, sigma: $level, when: false, else: camera}", "level"),
        ("{type: by_port, in: lines, noise: held}\n      work_median: {sigma: $other}", "other"),
        ("{type: gaussian, in: camera, sigma: $level}", None),
        ("{type: adaptive_mean, window: lines, threshold: $level}", None),
        ("{type: adaptive_mean, window: lines, threshold: $other * $level}", None),
        ("{type: adaptive_cwm, window: lines, sigma: $level + 5}", None),
        ("{type: adaptive_cwm, window: lines, sigma: 2 * $level}", None),
        ("{type: adaptive_cwm, window: lines, sigma: wide}", None),
        ("{type: adaptive_cwm, window: lines, sigma: $level if $other > 1 else $other}", None),
        ("{type: by_port, in: lines, noise: held}\n      second: {type: by_port, in: lines, noise: $other}", None),
    ],
)
def test_the_parameter_is_traced_from_the_marked_ports(tmp_path, work, expected):
    assert load_design(design_with(tmp_path, work)).noise_param == expected


def test_a_threshold_that_is_set_no_longer_follows_its_default(tmp_path):
    path = design_with(tmp_path, "{type: adaptive_mean, window: lines, threshold: $derived}")
    assert load_design(path, {"derived": 9}).noise_param is None


def test_shipped_designs():
    names = ("joint-nr", "order-statistic", "adaptive-mean", "prefilter")
    assert [load_design(name).noise_param for name in names] == ["sigma", "sigma", None, None]


def test_the_warning_uses_the_parameters_own_name(tmp_path):
    path = design_with(tmp_path, "{type: adaptive_mean, window: lines, threshold: 3 * $level}")
    (warning,) = archsim.run(path, source=Source(noise=5, frames=1), only="pixels")["warnings"]
    message = "the design's level is 20, but the noise added is 5; use --set level=5"
    assert warning == {"kind": "sigma", "message": message}


def test_a_marker_must_name_a_port_or_parameter():
    with pytest.raises(ArchsimError, match="did you mean 'level'"):

        @block(noise_sigma="levle")
        def smooth(in_: Stream, level: int) -> Stream:
            return in_
