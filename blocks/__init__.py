"""The stock blocks. They use only archsim's public API, as any other package of blocks does."""

from archsim.blocks.arithmetic import *  # noqa: F403
from archsim.blocks.camera import *  # noqa: F403
from archsim.blocks.colour import *  # noqa: F403
from archsim.blocks.declared import *  # noqa: F403
from archsim.blocks.deinterlace import *  # noqa: F403
from archsim.blocks.denoise import *  # noqa: F403
from archsim.blocks.filters import *  # noqa: F403
from archsim.blocks.geometry import *  # noqa: F403
from archsim.blocks.ports import *  # noqa: F403
from archsim.blocks.ranking import *  # noqa: F403
from archsim.blocks.storage import *  # noqa: F403
from archsim.blocks.temporal import *  # noqa: F403
