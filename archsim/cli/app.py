"""The commands. Nothing heavy is imported until one of them runs."""

import shlex
from typing import Annotated, Any

from typer import Argument, Option, Typer

import archsim
from archsim.cli import options as o
from archsim.cli import session, verilog
from archsim.cli.check import run_check
from archsim.cli.session import Texts, pairs
from archsim.cli.streams import emit, printable
from archsim.report.saved import showing, to_text

app = Typer(
    help="Simulate streaming video hardware: picture quality, timing, cost and Verilog from one YAML design.",
    epilog="Exit status: 0 the design passes, 1 it fails, 2 the input or the call is wrong.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)


def _version(asked: bool) -> None:
    if asked:
        print(f"archsim {archsim.__version__}")
        raise SystemExit(0)


@app.callback()
def _top(
    version: Annotated[bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    pass


@app.command()
@o.with_source()
def run(
    design: o.DesignName,
    *,
    settings: o.Set = None,
    source: Any,
    only: o.Only = None,
    require: o.Require = None,
    output: Annotated[
        str | None,
        Option("--output", metavar="[NAME=]FILE", help="Write an output's frames: .y4m, .npy, PNGs or a video."),
    ] = None,
    displayed: Annotated[
        str | None, Option(metavar="FILE", help="Write what the display shows, with tears, repeats and misses.")
    ] = None,
    vcd: Annotated[str | None, Option(metavar="FILE", help="Write FIFO levels and bus activity as waves.")] = None,
    vcd_span: Annotated[
        str | None, Option(metavar="A..B", help="As in 1ms..1.2ms. Default: around the first failure.")
    ] = None,
    mpeg2: o.Mpeg2 = None,
    power: o.Power = False,
    json: o.JsonFile = None,
    html: o.HtmlFile = None,
    pictures: o.Pictures = False,
) -> None:
    """Pixels, timing and cost of one design point."""
    session.check_targets(json, html, vcd, inputs=session.inputs_of([design], settings, source))
    with session.working() as progress:
        result = archsim.run(
            design,
            settings=pairs(settings),
            source=source,
            only=only,
            require=require or (),
            output=output,
            displayed=displayed,
            vcd=vcd,
            vcd_span=o.span(vcd_span),
            mpeg2=o.bit_rate(mpeg2),
            pictures=pictures or bool(html),
            power=power,
            progress=progress,
        )
    session.finish(
        result.to_json(), result.passed, json, html, also=[*map(session.as_written, (output, displayed)), vcd]
    )


@app.command()
@o.with_source(*o.MODE_ONLY)
def check(
    design: o.DesignName,
    *,
    settings: o.Set = None,
    source: Any,
    require: o.Require = None,
    json: o.JsonFile = None,
    html: o.HtmlFile = None,
) -> None:
    """Validation, cost, rates and bandwidth, with no simulation."""
    run_check(design, settings, source, require, json, html)


@app.command()
@o.with_source()
def compare(
    designs: Annotated[list[str], Argument(metavar="DESIGN...", help="YAML files, or names of shipped designs.")],
    *,
    vary: o.Vary = None,
    settings: o.Set = None,
    source: Any,
    only: o.Only = None,
    require: o.Require = None,
    mpeg2: o.Mpeg2 = None,
    power: o.Power = False,
    json: o.JsonFile = None,
    html: o.HtmlFile = None,
    pictures: o.Pictures = False,
) -> None:
    """Design points side by side on the same input."""
    session.check_targets(json, html, inputs=session.inputs_of(designs, settings, source, vary))
    with session.working() as progress:
        result = archsim.compare(
            *designs,
            vary=pairs(vary, "--vary"),
            settings=pairs(settings),
            source=source,
            only=only,
            require=require or (),
            mpeg2=o.bit_rate(mpeg2),
            pictures=pictures or bool(html),
            power=power,
            progress=progress,
        )
    session.finish(result.to_json(), result.passed, json, html)


@app.command()
@o.with_source()
def sweep(
    design: Annotated[str, Argument(metavar="DESIGN", help="A design, by name or path; or a study file.")],
    *,
    folder: o.Folder,
    vary: o.Vary = None,
    settings: o.Set = None,
    source: Any,
    only: o.Only = None,
    require: o.Require = None,
    minimise: Annotated[Texts, Option("--minimise", "--minimize", metavar="FIGURE", help="As in cost.lut.")] = None,
    maximise: Annotated[
        Texts, Option("--maximise", "--maximize", metavar="FIGURE", help="As in quality.psnr_out.")
    ] = None,
    cheapest: Annotated[str | None, Option(metavar="FIGURE", help="The price. Default: LUTs, area or gates.")] = None,
    budget: Annotated[int | None, Option(metavar="N", help="Search, and evaluate at most N points.")] = None,
    search_seed: Annotated[int | None, Option(metavar="N", help="Seeds the search. Default: 0.")] = None,
    word_lengths: Annotated[bool, Option("--word-lengths", help="Search the blocks' precisions too.")] = False,
    mpeg2: o.Mpeg2 = None,
    power: o.Power = False,
    jobs: Annotated[int | None, Option("-j", "--jobs", metavar="N", help="Workers. Default: one a core.")] = None,
    timeout: Annotated[float | None, Option(metavar="SECONDS", help="End any job that takes longer.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    send: Annotated[Texts, Option(metavar="FILE", help="A file that a block reads, for the cluster.")] = None,
    json: o.JsonFile = None,
    html: o.HtmlFile = None,
    pictures: o.Pictures = False,
) -> None:
    """Every point of a grid, or a search of it, and the Pareto front."""
    session.check_targets(json, html, inputs=session.inputs_of([design], settings, source, vary))
    with session.working() as progress:
        result = archsim.sweep(
            design,
            folder,
            vary=pairs(vary, "--vary"),
            settings=pairs(settings),
            source=source,
            only=only,
            require=require or (),
            minimise=minimise or (),
            maximise=maximise or (),
            cheapest=cheapest,
            mpeg2=o.bit_rate(mpeg2),
            jobs=jobs,
            timeout=timeout,
            scheduler=scheduler,
            send=send or (),
            pictures=pictures or bool(html),
            power=power,
            budget=budget,
            search_seed=search_seed,
            word_lengths=word_lengths,
            progress=progress,
        )
    session.finish_sweep(result, json, html)


@app.command()
@o.with_source(*o.MODE_ONLY)
def size(
    design: o.DesignName,
    *,
    output: Annotated[str | None, Option("-o", "--out", metavar="FILE", help="Write the sized design.")] = None,
    settings: o.Set = None,
    source: Any,
    margin: Annotated[str, Option(metavar="PERCENT", help="Added to each least depth.")] = "25%",
    json: o.JsonFile = None,
) -> None:
    """The least FIFO depths that pass."""
    session.check_targets(json, inputs=session.inputs_of([design], settings, source))
    session.check_targets(json, output)
    with session.working() as progress:
        share = o.quantity(margin, "%", "--margin", "25%") / 100
        result = archsim.size(design, output, settings=pairs(settings), source=source, margin=share, progress=progress)
    session.finish(result.to_json(), result.passed, json, also=[output] if result.passed else [])


for _command in (verilog.export, verilog.verify, verilog.synth, verilog.calibrate):
    app.command()(_command)


@app.command()
def report(
    saved: Annotated[str, Argument(metavar="RESULT", help="A file that --json wrote, or a sweep's folder.")],
    html: Annotated[str | None, Option("-o", "--html", metavar="FILE", help="Write the review page.")] = None,
) -> None:
    """Show a saved result again, without a rerun."""
    from archsim.cli.terminal import show

    session.check_targets(None, html, inputs=(saved,))
    with showing(saved) as document:
        if html:
            archsim.review(document, html)
        show(document, written=[html])


@app.command("list")
def list_(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="A design or block; or designs, blocks, modes, devices or parts.")
    ] = None,
    json: o.JsonFile = None,
) -> None:
    """What is shipped, with its parameters."""
    session.finish(archsim.catalogue(name), True, json)


@app.command()
def new(
    kind: Annotated[str, Argument(metavar="[design|block]", help="What to start; a design unless given.")],
    name: Annotated[str | None, Argument(metavar="NAME", help="Its name, which may follow a folder.")] = None,
) -> None:
    """Start a design or a block."""
    if name is None:
        kind, name = (kind, f"my_{kind}") if kind in ("design", "block") else ("design", kind)
    files = archsim.new(kind, name)
    emit(printable(f"Wrote {', '.join(map(str, files))}\nTry: {shlex.join(['archsim', 'run', str(files[-1])])}\n"))


@app.command()
def schema() -> None:
    """Print the JSON Schema of a design file, for editors."""
    emit(to_text(archsim.design_schema()))
