"""The stock blocks that change a picture's tones, by scans, histograms and tables."""

from .contrast import clahe, equalise
from .exposure import auto_exposure, lens_shading, tone_curve
from .running import dither, integral

# Only the blocks, or functions that these modules import would hide the blocks of the same name.
__all__ = ["auto_exposure", "clahe", "dither", "equalise", "integral", "lens_shading", "tone_curve"]
