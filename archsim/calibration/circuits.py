"""Small generated designs, which calibration fits its tables to."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from random import Random
from typing import Any

import yaml

from archsim.calibration import circuit_block
from archsim.commands.back_ends import hardware
from archsim.commands.point import Source
from archsim.design import load_design
from archsim.hw.netlist import Netlist
from archsim.storage import scratch_folder

Circuit = dict[str, Any]  # a design, without its target
_SIZES = ((176, 144), (352, 288), (640, 480), (800, 600), (1024, 768), (1280, 720), (1400, 1050), (2048, 1080))
_STORAGE_CIRCUITS, _ROUNDS_OF_OPERATORS, _MIXED_CIRCUITS = 28, 2, 40


def calibration_circuits() -> list[Circuit]:
    """FIFOs and frame stores alone, each operator alone, and mixes of operators; interleaved, so any prefix has all."""
    operators = circuit_block.OPERATORS * _ROUNDS_OF_OPERATORS
    kinds = [
        [_storage(seed) for seed in range(_STORAGE_CIRCUITS)],
        [arithmetic(100 + seed, 4, operator) for seed, operator in enumerate(operators)],
        [arithmetic(200 + seed, 4 + seed % 6) for seed in range(_MIXED_CIRCUITS)],
    ]
    places = [(index / len(kind), circuit) for kind in kinds for index, circuit in enumerate(kind)]
    return [circuit for _, circuit in sorted(places, key=lambda pair: pair[0])]


@contextmanager
def design_file(circuit: Circuit, target: str) -> Iterator[Path]:
    with scratch_folder() as folder:
        path = folder / "circuit.yaml"
        path.write_text(yaml.safe_dump({**circuit, "target": target}, sort_keys=False), encoding="utf-8")
        yield path


def netlist_of(circuit: Circuit, target: str) -> Netlist:
    with design_file(circuit, target) as path:
        return hardware(load_design(path))[1]


def in_action(circuit: Circuit, seed: int) -> tuple[Circuit, Source]:
    """The same circuit with its clock kept busy, and a scene with little noise or much, for its power."""
    random, clock_mhz = Random(seed), int(circuit["clocks"]["core"].split()[0])
    pixel_clock = f"{clock_mhz * random.choice((0.27, 0.4, 0.7, 0.95)):.2f} MHz"
    video = {"width": 352, "height": 288, "pixel_clock": pixel_clock}
    return {**circuit, "video": video}, Source(noise=random.choice((1, 2, 4, 10, 20, 60)), seed=seed)


def _design(random: Random, format: str, blocks: dict[str, Any], clock_mhz: int) -> Circuit:
    width, height = random.choice(_SIZES)
    pace = random.choice(({}, {"pace": 1}))
    return {
        "video": {"width": width, "height": height, "rate": "10 Hz"},
        "clocks": {"core": f"{clock_mhz} MHz"},
        "blocks": {
            "camera": {"type": "video_in", "format": format, **pace},
            **blocks,
            "display": {"type": "video_out", "in": list(blocks)[-1], **pace},
        },
    }


def arithmetic(seed: int, steps: int, operator: str = "any") -> Circuit:
    random = Random(seed)
    work = {"type": "circuit", "in": "camera", "seed": seed, "steps": steps, "operator": operator}
    clock = random.choice((40, 60, 80, 100, 125, 150, 200))
    frame = _design(random, random.choice(("y8", "y8", "y10", "y12")), {"work": work}, clock)
    return {"import": circuit_block.__file__, **frame}


def _storage(seed: int) -> Circuit:
    random = Random(seed)
    memory = {"bandwidth": "2 GB/s", "port_bits": random.choice((16, 32, 64, 128)), "port_clock": "100 MHz"}
    stored = {"memory": "memory", "burst": f"{random.choice((64, 128, 256, 512))} B"}
    stored |= random.choice(({}, {}, {"align": "1024 B"}, {"base": "1600 B"}))
    depth = random.choice((2, 12, 16, 32, 100, 128, 512, 1500, 5000))
    kinds = (
        {"type": "fifo", "depth": depth},
        {"type": "frame_store", "frames": random.randint(1, 3), **stored},
        {"type": "frame_buffer", "buffers": random.randint(1, 4), **stored},
        {"type": "frame_store", **stored},
    )
    format = random.choice(("y8", "y8", "y16", "ycbcr422", *(("rgb24",) if memory["port_bits"] != 16 else ())))
    frame = _design(random, format, {"held": {**kinds[seed % len(kinds)], "in": "camera"}}, 100)
    return {**frame, "memories": {"memory": memory}} if seed % len(kinds) else frame
