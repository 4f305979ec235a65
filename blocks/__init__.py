"""The stock blocks. They use only archsim's public API, as any other package of blocks does."""

from archsim.blocks.arithmetic import *  # noqa: F403
from archsim.blocks.colour import *  # noqa: F403
from archsim.blocks.denoise import *  # noqa: F403
from archsim.blocks.ports import *  # noqa: F403
from archsim.blocks.storage import *  # noqa: F403
