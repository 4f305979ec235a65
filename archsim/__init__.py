"""A simulator and hardware-cost explorer for streaming video hardware."""

from archsim.errors import ArchsimError as ArchsimError
from archsim.lang import *  # noqa: F403
