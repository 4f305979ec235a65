"""The stock blocks. They use only archsim's public API, as any other package of blocks does."""

from .arithmetic import *  # noqa: F403
from .camera import *  # noqa: F403
from .colour import *  # noqa: F403
from .declared import *  # noqa: F403
from .deinterlace import *  # noqa: F403
from .denoise import *  # noqa: F403
from .filters import *  # noqa: F403
from .geometry import *  # noqa: F403
from .ports import *  # noqa: F403
from .ranking import *  # noqa: F403
from .storage import *  # noqa: F403
from .temporal import *  # noqa: F403
from .tone import *  # noqa: F403
from .vision import *  # noqa: F403
from .warping import *  # noqa: F403
