"""Rebuilds the studies of the five papers and of the dashcam from a folder of clips."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from archsim import ArchsimError
from reports.studies import adaptive_mean, dashcam, deinterlace, joint_nr, order_statistic, prefilter
from reports.studies.measure import CLIPS, Clips

STUDIES = {
    module.DESIGN: module.study
    for module in (adaptive_mean, joint_nr, prefilter, order_statistic, deinterlace, dashcam)
}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m reports.studies", description=__doc__)
    parser.add_argument("clips", type=Path, help=f"a folder with a .y4m file for each of {', '.join(CLIPS)}")
    parser.add_argument("names", nargs="*", metavar="name", help=f"of {', '.join(STUDIES)}; by default all")
    parser.add_argument("-o", "--output", type=Path, default=Path(__file__).parents[1], help="by default reports/")
    options = parser.parse_args(arguments)
    for name in options.names:
        if name not in STUDIES:
            parser.error(f"there is no study '{name}'; choose from {', '.join(STUDIES)}")
    try:
        clips = Clips(options.clips)
        for name in options.names or STUDIES:
            start = time.monotonic()
            path = STUDIES[name](clips).save(options.output)
            print(f"{path} ({time.monotonic() - start:.0f} s)", flush=True)
    except (ArchsimError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
