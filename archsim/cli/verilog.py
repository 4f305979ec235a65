"""The commands that make Verilog, or hand it to an outside program."""

from typing import Annotated, Any

from typer import Argument, Option

import archsim
from archsim.cli import options as o
from archsim.cli import session
from archsim.cli.session import Texts, pairs

Stalls = Annotated[int | None, Option(metavar="SEED", help="Add random waits at the sources, sinks and memory.")]
BadFrames = Annotated[bool, Option("--bad-frames", help="Send short and long lines and frames; needs `resync`.")]
Place = Annotated[bool, Option("--place", help="Also place and route with nextpnr, for Fmax; ECP5 only.")]


@o.with_source()
def export(
    design: o.DesignName,
    *,
    folder: o.Folder,
    settings: o.Set = None,
    source: Any,
    blocks: Annotated[Texts, Option("--block", metavar="NAME", help="Add this block's vectors and bench.")] = None,
    top: Annotated[str, Option(metavar="NAME", help="Name the top module, and prefix all the others.")] = "top",
    stalls: Stalls = None,
    bad_frames: BadFrames = False,
    json: o.JsonFile = None,
) -> None:
    """The design's Verilog, with a test bench and vectors."""
    session.check_targets(json, inputs=session.inputs_of([design], settings, source))
    with session.working("exporting"):
        result = archsim.export(
            design,
            folder,
            settings=pairs(settings),
            source=source,
            blocks=blocks or (),
            stalls=stalls,
            top=top,
            bad_frames=bad_frames,
        )
    session.finish(result.to_json(), result.passed, json)


@o.with_source()
def verify(
    design: o.DesignName,
    *,
    settings: o.Set = None,
    source: Any,
    stalls: Stalls = None,
    bad_frames: BadFrames = False,
    json: o.JsonFile = None,
) -> None:
    """Run that Verilog in Verilator against the simulation."""
    session.check_targets(json, inputs=session.inputs_of([design], settings, source))
    with session.working("building and running in Verilator"):
        result = archsim.verify(design, settings=pairs(settings), source=source, stalls=stalls, bad_frames=bad_frames)
    session.finish(result.to_json(), result.passed, json)


@o.with_source()
def synth(
    design: o.DesignName,
    *,
    settings: o.Set = None,
    source: Any,
    gates: Annotated[bool, Option("--gates", help="Also map to NAND2 gates.")] = False,
    place: Place = False,
    power: Annotated[bool, Option("--power", help="Also simulate an ASIC's gates on the clip, for power.")] = False,
    liberty: Annotated[
        str | None, Option(metavar="FILE", help="The ASIC's Liberty file. Default: the one that its target names.")
    ] = None,
    json: o.JsonFile = None,
) -> None:
    """Run Yosys on it, and show the estimate beside the result."""
    session.check_targets(json, inputs=session.inputs_of([design], settings, source))
    session.check_targets(json, inputs=[liberty])
    with session.working("synthesising"):
        result = archsim.synth(
            design, settings=pairs(settings), source=source, gates=gates, place=place, power=power, liberty=liberty
        )
    session.finish(result.to_json(), result.passed, json)


def calibrate(
    target: Annotated[str, Argument(metavar="TARGET", help="A device's name, a device file, or a Liberty file.")],
    *,
    output: Annotated[str, Option("-o", "--out", metavar="FILE", help="The device file to write, for `target:`.")],
    circuits: Annotated[int | None, Option(metavar="N", help="Fit to fewer circuits, for a quick trial.")] = None,
    place: Place = False,
    json: o.JsonFile = None,
) -> None:
    """Fit a device's cost tables to this machine's Yosys, or to a cell library."""
    session.check_targets(json, inputs=(target,))
    session.check_targets(json, output)
    with session.working() as progress:
        result = archsim.calibrate(target, output, place=place, circuits=circuits, progress=progress)
    session.finish(result.to_json(), result.passed, json, also=[output])
