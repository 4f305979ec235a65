"""Drives an export's own top module with cocotbext-axi, knowing only its manifest. test_board.py runs it in Icarus.

The design adds a register, a table's entry, the pixel above and the previous frame to each 10-bit component.
"""

import itertools
import json
import os
import random
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Timer
from cocotbext import axi

MANIFEST = json.loads(Path(os.environ["EXPORT"], "manifest.json").read_text())
WIDTH, ROWS, LANES = 9, 6, 2
COLUMNS = 5
# From bit 0 up, by index into r, g, b; and the bits from one lane to the next. These are UG934's, not the manifest's.
ORDER, PITCH = {"amd": ((1, 2, 0), 30), "padded": ((0, 1, 2), 32)}[os.environ["PACKING"]]
FIRST_TABLE, FIRST_OFFSET = np.arange(8) * 3, 5
BAD_COUNTS = {"short_lines": 2, "long_lines": 1, "short_frames": 2, "long_frames": 1}


def beats_of(line):
    pixels = [sum(int(pixel[part]) << 10 * place for place, part in enumerate(ORDER)) for pixel in line]
    return [sum(p << PITCH * lane for lane, p in enumerate(pixels[x : x + LANES])) for x in range(0, len(line), LANES)]


def pixels_of(beats):
    unused = ~sum(((1 << 30) - 1) << PITCH * lane for lane in range(LANES))
    assert not any(beat & unused for beat in beats)
    pixels = [beat >> PITCH * lane for beat in beats for lane in range(LANES)][:WIDTH]
    return [[pixel >> 10 * ORDER.index(part) & 1023 for part in range(3)] for pixel in pixels]


def expected(frame, previous, offset=FIRST_OFFSET, table=FIRST_TABLE):
    return (frame + np.vstack([frame[:1], frame[:-1]]) + previous + offset + table[frame >> 7]) & 1023


class Memory:
    def __init__(self):
        self.bytes, self.fails = {}, False

    async def write(self, address, data):
        self.bytes.update(enumerate(data, address))

    async def read(self, address, length):
        if self.fails:
            raise OSError("the slave answers SLVERR")
        return bytes(self.bytes.get(address + n, 0) for n in range(length))

    def frame(self, address, stride):
        rows = [[self.bytes[address + stride * y + n] for n in range(4 * WIDTH)] for y in range(ROWS)]
        return np.array(rows, np.uint8).view("<u4")[..., None] >> np.array([0, 10, 20]) & 1023


class Board:
    def __init__(self, dut):
        self.dut, self.chance, self.memory = dut, random.Random(1), Memory()
        self.pictures = np.random.default_rng(1)
        self.source = self.attach(axi.AxiStreamSource, axi.AxiStreamBus, "s_axis_camera", "streams", byte_lanes=1)
        self.sink = self.attach(axi.AxiStreamSink, axi.AxiStreamBus, "m_axis_display", "streams", byte_lanes=1)
        paused = [self.source, self.sink]
        for name in MANIFEST["memory_ports"]:
            kinds = (axi.AxiSlaveRead, axi.AxiReadBus) if "read" in name else (axi.AxiSlaveWrite, axi.AxiWriteBus)
            paused += self.channels(self.attach(*kinds, name, "memory_ports", target=self.memory))
        if described := MANIFEST.get("register_map"):
            bus = axi.AxiLiteBus.from_prefix(dut, described["port"])
            self.host, self.words = axi.AxiLiteMaster(bus, *self.domain(described["clock"])), described["words"]
            paused += [*self.channels(self.host.write_if), *self.channels(self.host.read_if)]
        for each in paused:
            each.set_pause_generator(self.chance.random() < 0.4 for _ in itertools.count())

    @staticmethod
    def channels(interface):
        return [channel for name, channel in vars(interface).items() if name.endswith("_channel")]

    def domain(self, clock):
        return getattr(self.dut, clock), getattr(self.dut, clock.replace("clk", "rst"))

    def attach(self, kind, bus, name, section, **options):
        return kind(bus.from_prefix(self.dut, name), *self.domain(MANIFEST[section][name]["clock"]), **options)

    async def reset(self):
        domains = [self.domain(clock) for clock in MANIFEST["clocks"]]
        for _, rst in domains:
            rst.value = 1
        await Timer(1, "ns")
        for (clk, _), period in zip(domains, (10, 26, 14, 18), strict=False):  # the crossings take any ratio
            Clock(clk, period, "ns").start()
        await Timer(26 * 17, "ns")
        for clk, rst in domains:
            await ClockCycles(clk, 1)
            rst.value = 0

    def new_frame(self):
        return self.pictures.integers(0, 1024, (ROWS, WIDTH, 3))

    def send(self, beats, starts=False):
        self.source.send_nowait(axi.AxiStreamFrame(beats, tuser=[int(starts), *[0] * (len(beats) - 1)]))

    def send_rows(self, frame, rows=range(ROWS)):
        for row in rows:
            self.send(beats_of(frame[row]), row == 0)

    async def receive_rows(self, rows=range(ROWS)):
        lines = []
        for row in rows:
            line = await self.sink.recv(compact=False)
            assert line.tuser == [int(row == 0), *[0] * (COLUMNS - 1)]
            lines.append(pixels_of(line.tdata))
        return np.array(lines)

    def send_bad_frames(self):
        """Gives what each must become, and ends with two good ones."""
        frames = [self.new_frame() for _ in range(7)]
        self.send([1, 2, 3, 4, 5])  # the end of a frame that began before the reset
        for row, count in enumerate([5, 2, 9, 5, 5, 1]):  # short lines, one of them the last, and a long one
            self.send((beats_of(frames[0][row]) * 2)[:count], row == 0)
        frames[0][1, 4:] = frames[0][5, 2:] = 0
        self.send_rows(frames[1], [*range(ROWS), 1, 2])
        self.send_rows(frames[2], range(2))
        frames[2][2:] = 0
        self.send_rows(frames[3], range(4))  # the next frame starts within a line
        run_on = [*beats_of(frames[3][4])[:3], *beats_of(frames[4][0])]
        self.source.send_nowait(axi.AxiStreamFrame(run_on, tuser=[0, 0, 0, 1, 0, 0, 0, 0]))
        frames[3][4, 6:] = frames[3][5] = 0
        self.send_rows(frames[4], range(1, ROWS))
        for frame in frames[5:]:
            self.send_rows(frame)
        return frames

    async def check_frames(self, frames):
        for previous, frame in itertools.pairwise([0, *frames]):
            assert (await self.receive_rows() == expected(frame, previous)).all()

    def flags(self, word, *names):
        return sum(1 << self.words[word]["flags"][name] for name in names)

    async def read(self, word):
        answer = await self.host.read(self.words[word]["offset"], 4)
        assert answer.resp == axi.AxiResp.OKAY
        return int.from_bytes(answer.data, "little")

    async def write(self, word, *values, answer=axi.AxiResp.OKAY):
        data = b"".join(int(value).to_bytes(4, "little") for value in values)
        assert (await self.host.write(self.words[word]["offset"], data)).resp == answer

    async def commit(self, frame=None):
        if frame is not None:
            await self.write("commit_frame", frame)
        await self.write("control", self.flags("control", "commit", *["at_frame"] * (frame is not None)))

    async def until_taken_over(self):
        while await self.read("control") & self.flags("control", "commit"):
            pass

    async def start(self):
        await self.write("table_sum_steps", *FIRST_TABLE)
        await self.write("control", self.flags("control", "run"))
        await self.until_taken_over()

    async def status(self, *names):
        await Timer(1, "us")
        return [bool(await self.read("status") & self.flags("status", name)) for name in names]


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def bad_frames_are_mended_and_counted(dut):
    board = Board(dut)
    await board.reset()
    frames = board.send_bad_frames()
    assert dut.s_axis_camera_tready.value == 0
    await board.start()
    await board.check_frames(frames)
    assert await board.status("bad_frame", "bus_error", "overflow", "underflow") == [True, False, True, True]
    assert {fault: await board.read(f"count_camera_{fault}") for fault in BAD_COUNTS} == BAD_COUNTS
    assert await board.read("count_frames") == len(frames)


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def writes_in_mid_frame_wait_for_a_frame_s_start(dut):
    board = Board(dut)
    await board.reset()
    assert await board.read("reg_sum_offset") == FIRST_OFFSET
    await board.write("base_sum", 0x8000_0000)
    await board.write("base_capture", 0xC000_0000)
    await board.start()
    await board.write("base_sum", 0, answer=axi.AxiResp.SLVERR)  # it holds the previous frame
    assert (await board.host.write(board.words["reg_sum_offset"]["offset"], b"x")).resp == axi.AxiResp.SLVERR
    assert (await board.host.read(0xFFC, 4)).resp == axi.AxiResp.SLVERR

    table, previous, outputs = np.array([9, 0, 200, 7, 31, 255, 1, 64]), 0, []
    in_use = [(FIRST_OFFSET, FIRST_TABLE)] * 2 + [(77, table), (-30, table), (-30, table), (1, table)]
    for number, (offset, entries) in enumerate(in_use):
        frame = board.new_frame()
        board.send_rows(frame, range(3))
        first_line = await board.receive_rows(range(1))
        if number != 4:  # which a commit for frame 5 outlasts
            await board.until_taken_over()
        if number == 0:  # with no commit, nothing changes
            await board.write("reg_sum_offset", 77)
            await board.write("table_sum_steps", *table)
        elif number == 1:
            await board.commit()
            await board.write("reg_sum_offset", 3, answer=axi.AxiResp.SLVERR)
        elif number == 2:  # the table keeps its entries
            await board.write("reg_sum_offset", -30 & 0xFF)
            await board.commit()
        elif number == 3:
            await board.write("reg_sum_offset", 1)
            await board.write("base_capture", 0x4000_0000)
            await board.commit(frame=5)
        board.send_rows(frame, range(3, ROWS))
        outputs.append(np.vstack([first_line, await board.receive_rows(range(1, ROWS))]))
        assert (outputs[-1] == expected(frame, previous, offset, entries)).all(), f"frame {number}"
        previous = frame

    assert await board.status("late_commit", "bad_frame", "frame_done") == [False, False, True]
    stride = MANIFEST["memory_ports"]["m_axi_capture_write"]["stride"]
    assert (board.memory.frame(0xC000_0000, stride) == outputs[4]).all()
    assert (board.memory.frame(0x4000_0000, stride) == outputs[5]).all()
    assert await board.read("control") == board.flags("control", "run")
    assert {address >> 28 for address in board.memory.bytes} == {0x4, 0x8, 0xC}


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def flags_stay_until_cleared_and_raise_the_interrupt(dut):
    board = Board(dut)
    await board.reset()
    await board.start()
    await board.write("irq_enable", board.flags("status", "bus_error"))
    for number, fails in enumerate([False, True, False]):
        board.memory.fails = fails
        board.send_rows(board.new_frame())
        await board.receive_rows()
        if number == 0:
            assert await board.status("bus_error") == [False] and dut.irq.value == 0
    await board.write("reg_sum_offset", 1)
    await board.commit(frame=1)
    board.send_rows(board.new_frame())
    await board.receive_rows()
    assert await board.status("bus_error", "late_commit") == [True, True] and dut.irq.value == 1
    await board.write("status", board.flags("status", "bus_error"))
    assert await board.status("bus_error", "late_commit") == [False, True] and dut.irq.value == 0


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def a_commit_for_a_wrong_frame_can_be_released(dut):
    board = Board(dut)
    await board.reset()
    await board.start()
    await board.write("reg_sum_offset", 60)
    await board.commit(frame=1000)
    previous = 0
    for offset in (FIRST_OFFSET, 60):
        board.send_rows(frame := board.new_frame())
        assert (await board.receive_rows() == expected(frame, previous, offset)).all()
        await board.commit()
        previous = frame
    assert await board.read("control") == board.flags("control", "run")
    assert await board.status("late_commit") == [False]


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def with_plain_ports_the_counts_are_outputs(dut):
    board = Board(dut)
    dut.reg_sum_offset.value, dut.table_sum_steps_write.value, dut.table_sum_steps_bank.value = FIRST_OFFSET, 0, 1
    await board.reset()
    for address, entry in enumerate(FIRST_TABLE.tolist()):
        dut.table_sum_steps_address.value, dut.table_sum_steps_data.value = address, entry
        dut.table_sum_steps_write.value = 1
        await ClockCycles(dut.clk_core, 2)
    dut.table_sum_steps_write.value = dut.table_sum_steps_bank.value = 0
    await board.check_frames(board.send_bad_frames())
    assert {fault: int(getattr(dut, f"count_camera_{fault}").value) for fault in BAD_COUNTS} == BAD_COUNTS
