"""The options that several commands share, and how their text is read."""

import functools
import inspect
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from archsim.cli.session import Texts
from archsim.errors import ArchsimError, Location


def _option(*names: str, metavar: str, help: str) -> Any:
    return Option(*names, metavar=metavar, help=help, show_default=False)


DesignName = Annotated[str, Argument(metavar="DESIGN", help="A YAML file, or the name of a shipped design.")]
Set = Annotated[
    Texts,
    _option("--set", metavar="KEY=VALUE", help="A parameter, top-level key or dotted path (clocks.core=100MHz)."),
]
Vary = Annotated[
    Texts, _option("--vary", metavar="KEY=A,B", help="Values to try: a list, or 1..8, 100..200MHz:25, 64..1024:x2.")
]
Only = Annotated[Texts, _option("--only", metavar="PART", help="Run only pixels, timing or cost; or two of them.")]
Require = Annotated[Texts, _option("--require", metavar="CONDITION", help="A further one, as in 'cost.bram <= 80%'.")]
Mpeg2 = Annotated[
    str | None, _option("--mpeg2", metavar="RATE", help="Also measure PSNR after MPEG-2 coding, as at 2Mbit/s.")
]
JsonFile = Annotated[str | None, _option("--json", metavar="FILE", help="Write the result; - is standard output.")]
HtmlFile = Annotated[str | None, _option("--html", metavar="FILE", help="Write the review page.")]
Pictures = Annotated[bool, Option("--pictures", help="Keep a frame in the JSON for a later page, as --html does.")]
Power = Annotated[bool, Option("--power", help="Also estimate the power, from the clip's pixels.")]
Folder = Annotated[str, _option("-o", "--out", metavar="DIR", help="The folder to write to.")]

_SOURCE = {
    "input": Annotated[
        Texts,
        _option("-i", "--input", metavar="[NAME=]FILE", help="The clean clip, or one source's. Default: a scene."),
    ],
    "reference": Annotated[
        str | None, _option("--reference", metavar="FILE", help="What the output is judged against, at its size.")
    ],
    "input_size": Annotated[str | None, _option("--input-size", metavar="WxH", help="Of a raw file, or the scene.")],
    "input_format": Annotated[
        str | None, _option("--input-format", metavar="NAME", help="Of a raw file, as in yuv420p10, bayer10 or raw10.")
    ],
    "scene": Annotated[
        str | None, _option("--scene", metavar="NAME", help="natural, step-edge or stereo. Default: the design's.")
    ],
    "frames": Annotated[int | None, _option("--frames", metavar="N", help="Default: the whole file; 6 of a scene.")],
    "noise": Annotated[
        float | None, _option("--noise", metavar="SIGMA", help="Noise to add. Default: none to a file, 10 to a scene.")
    ],
    "noise_kind": Annotated[
        str | None, _option("--noise-kind", metavar="KIND", help="gaussian (the default), speckle or impulse.")
    ],
    "seed": Annotated[int | None, _option("--seed", metavar="N", help="Of the noise. Default: 0.")],
}
MODE_ONLY = ("input", "input_size", "input_format")  # enough for `--set video=input`
Command = Callable[..., None]


def with_source(*names: str) -> Callable[[Command], Command]:
    """Replaces a command's parameter `source` with the options that describe the input: those named, or else all."""

    def decorate(command: Command) -> Command:
        keyword = inspect.Parameter.KEYWORD_ONLY
        added = [inspect.Parameter(name, keyword, default=None, annotation=_SOURCE[name]) for name in names or _SOURCE]
        own = inspect.signature(command).parameters.values()
        parameters = [each for one in own for each in (added if one.name == "source" else [one])]

        @functools.wraps(command)
        def called(**given: Any) -> None:
            from archsim.commands.point import Source

            chosen = {each.name: value for each in added if (value := given.pop(each.name)) is not None}
            if "input" in chosen:
                chosen["input"] = inputs_by_source(chosen["input"])
            command(source=Source(**chosen), **given)

        called.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        called.__annotations__ = {each.name: each.annotation for each in parameters}
        return called

    return decorate


def inputs_by_source(texts: list[str]) -> str | dict[str, str] | None:
    """Each `-i FILE` and `-i NAME=FILE`, as Source takes them. A file that exists under the whole text wins."""
    from archsim.commands.clips import OTHERS
    from archsim.video.stills import sequence_files

    found: dict[str, str] = {}
    for text in texts:
        where, named = Location(f"--input {text}"), re.fullmatch(r"([^=/\\]+)=(.*)", text, re.DOTALL)
        name, file = OTHERS, text
        if named and not os.path.exists(text) and not sequence_files(Path(text)):
            name, file = named[1].strip(), os.path.expanduser(named[2])
            if not file:
                raise ArchsimError("the file's name is missing", where, f"write as in -i {name}=clip.y4m")
        if name == OTHERS and name in found:
            fix = "say which source gets each with -i NAME=FILE, as in -i left=a.y4m -i right=b.y4m"
            raise ArchsimError("two clips are given without a source's name", where, fix)
        if name in found:
            raise ArchsimError(f"'{name}' is given two clips", where, "keep one of them")
        found[name] = file
    return found[OTHERS] if [*found] == [OTHERS] else found or None


def bit_rate(text: str | None) -> float | None:
    if text is None:
        return None
    from archsim.sweeps.study import bits_a_second

    return bits_a_second(text, Location("--mpeg2"))


def quantity(text: str, unit: str, option: str, example: str) -> float:
    """A number that must carry a unit of the dimension of `unit`, unless it is 0."""
    from archsim.syntax.units import Quantity, parse_quantity

    read = parse_quantity(text)
    if isinstance(read, Quantity) and read.dimension.value == unit:
        return float(read.amount)
    if read == 0:
        return 0.0
    raise ArchsimError(f"'{text}' lacks its number or its unit", Location(option), f"write as in {option} {example}")


def span(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    start, _, stop = text.partition("..")
    first, last = (quantity(end, "s", "--vcd-span", "1ms..1.2ms") for end in (start, stop))
    if not 0 <= first < last:
        raise ArchsimError("the span must end after it starts", Location("--vcd-span"), "write as in 1ms..1.2ms")
    return first, last
