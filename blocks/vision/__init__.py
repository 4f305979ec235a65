"""The stock blocks for machine vision."""

from .features import canny, harris
from .pyramid import pyramid_down, pyramid_up
from .stereo import census, census_stereo, disparity_search

# Only the blocks, or functions that these modules import would hide the blocks of the same name, such as `convert`.
__all__ = ["canny", "census", "census_stereo", "disparity_search", "harris", "pyramid_down", "pyramid_up"]
