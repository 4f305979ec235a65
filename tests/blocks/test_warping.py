"""Rotations against NumPy, and warps against OpenCV."""

import cv2
import numpy as np
import pytest
from designing import chain, outputs, refusal, write
from scipy import ndimage

import archsim
from archsim import ArchsimError, Source
from archsim.design import load_design

MEMORY = "memories: {ddr: {part: mt41k256m16}}"
ROWS, COLUMNS = 96, 130


def picture(seed=0):
    """Detail at every scale."""
    noise = np.random.default_rng(seed).normal(0, 1, (ROWS, COLUMNS))
    layers = sum(ndimage.gaussian_filter(noise, sigma) * sigma for sigma in (1, 3, 9))
    return np.interp(layers, (layers.min(), layers.max()), (0, 255)).astype(np.uint8)


def moved(folder, keys, clip, format="y8", engine="numpy"):
    design = load_design(chain(folder, f"in: camera, type: {keys}", source=f"format: {format}", top=MEMORY))
    return outputs(design, clip, engine=engine)


def psnr(one, other):
    return 10 * np.log10(255**2 / max(1e-9, np.mean((one.astype(float) - other) ** 2)))


@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
@pytest.mark.parametrize("flip", ["none", "horizontal", "vertical"])
def test_a_rotation_is_that_of_numpy(tmp_path, degrees, flip):
    clip = {part: [picture(seed)[:21, :34]] for seed, part in enumerate("rgb")}
    found = moved(tmp_path, f"rotate, degrees: {degrees}, flip: {flip}", clip, "rgb24")
    flipped = {"none": lambda plane: plane, "horizontal": np.fliplr, "vertical": np.flipud}[flip]
    for part, (plane,) in clip.items():
        np.testing.assert_array_equal(found[part][0], flipped(np.rot90(plane, -degrees // 90)))


@pytest.mark.parametrize("reach", ["", ", reach: auto"])
@pytest.mark.parametrize(
    "matrix",
    [[[1, 0, 2.5], [0, 1, -1.25]], [[0.866, -0.5, 30], [0.5, 0.866, -20]], [[0.61, 0.1, 3], [-0.07, 1.43, -9.3]]],
)
def test_an_affine_warp_is_within_48_db_of_opencv(tmp_path, matrix, reach):
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    expected = cv2.warpAffine(picture(), np.array(matrix, float), (COLUMNS, ROWS), flags=flags)
    assert psnr(moved(tmp_path, f"warp, matrix: {matrix}{reach}", [picture()])["y"][0], expected) > 48


def test_a_mesh_is_interpolated_between_its_points(tmp_path):
    even = np.stack(np.meshgrid(np.linspace(0, COLUMNS - 1, 5), np.linspace(0, ROWS - 1, 4)), axis=-1)
    mesh = (even + np.random.default_rng(1).uniform(-6, 6, even.shape)).round(2)
    at = np.meshgrid(np.linspace(0, 3, ROWS), np.linspace(0, 4, COLUMNS), indexing="ij")
    x, y = (ndimage.map_coordinates(mesh[..., axis], at, order=1).astype(np.float32) for axis in (0, 1))
    found = moved(tmp_path, f"warp, mesh: {mesh.tolist()}", [picture()], engine="compiled")["y"][0]
    assert psnr(found, cv2.remap(picture(), x, y, cv2.INTER_LINEAR)) > 48


def test_lens_correction_is_that_of_opencv(tmp_path):
    middle = (COLUMNS - 1) / 2, (ROWS - 1) / 2
    camera = np.array([[np.hypot(*middle), 0, middle[0]], [0, np.hypot(*middle), middle[1]], [0, 0, 1]])
    expected = cv2.undistort(picture(), camera, np.array([-0.2, 0.03, 0, 0]))
    assert psnr(moved(tmp_path, "lens_correction, k1: -0.2, k2: 0.03", [picture()])["y"][0], expected) > 48


@pytest.mark.parametrize(
    "keys", ["mesh: [[[0, 0], [351, 9]], [[0, 287], [351, 287]]]", "matrix: [[1, 0, 0], [0, 1, 9]]"]
)
def test_a_warp_that_breaks_its_reach_is_refused(tmp_path, keys):
    error = refusal(chain(tmp_path, f"in: camera, type: warp, {keys}, reach: 8", top="video: cif"))
    assert error.where.line == 3 and "breaks its reach of 8" in error.message and "reach: 9" in error.fix


REMAP = f"""
    video: input
    {MEMORY}
    blocks:
      camera:  {{type: video_in}}
      dx:      {{type: weighted_sum, in: [camera], weights: [1], bias: -128, shift: 4}}
      dy:      {{type: weighted_sum, in: [camera], weights: [-1], bias: 128, shift: 5}}
      moved:   {{type: remap, in: camera, dx: dx, dy: dy, frames: 1}}
      display: {{type: video_out, in: moved}}
"""


def test_coordinates_may_come_from_pixels_and_reach_into_an_earlier_frame(tmp_path):
    clip, design = [picture(0), picture(1)], load_design(write(tmp_path, REMAP), {"video": "cif"})
    dx, dy = (outputs(design, clip, (name, "out"))["y"][1] for name in ("dx", "dy"))
    y, x = np.indices(dx.shape)
    first, second = outputs(design, clip)["y"]
    assert not first.any()
    np.testing.assert_array_equal(second, np.pad(clip[0], 16)[y + dy + 16, x + dx + 16])


def test_pixels_that_break_a_promised_reach_are_an_error(tmp_path):
    path = write(tmp_path, REMAP.replace("frames: 1", "reach: 2"))
    with pytest.raises(ArchsimError, match="reach") as caught:
        archsim.run(path, source=Source(picture()[None]), only="pixels")
    assert str(caught.value.where) == f"{path}:7"
