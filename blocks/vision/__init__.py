"""The stock blocks for machine vision."""

from .features import *  # noqa: F403
from .pyramid import *  # noqa: F403
