"""Runs users' SimPy processes. One that raises, or that never lets time pass, gets an error at its own line."""

from __future__ import annotations

import ctypes
import os
import reprlib
import threading
import time
import traceback
from collections.abc import Callable, Generator
from types import GeneratorType
from typing import Any, Self

import simpy

from archsim.errors import ArchsimError, Location, Terminated
from archsim.limits import TICKS

SimPyProcess = Generator[simpy.Event, Any, None]

_TURNS_A_MICROSECOND = 50_000  # of simulated time; more is a process caught in a loop
_WALL_SECONDS = 20.0  # that a process may compute for between two yields
_LET_TIME_PASS = "yield bus.wait(seconds) in its loop; env.timeout counts picoseconds"


class _OverdueError(BaseException):
    """It is raised inside a process that does not yield. No `except Exception` there can swallow it."""


class UserProcess:
    """`subject` names it in a sentence, `usage` says how to write one, and `where` is its line in the design."""

    def __init__(self, function: Callable[..., Any], subject: str, usage: str, where: Location | None) -> None:
        self.function, self.subject, self._usage, self._where = function, subject, usage, where
        self.turns = 0  # times that it has been resumed
        self._generator: Any = None

    def run(self, env: simpy.Environment, *arguments: object) -> SimPyProcess:
        try:
            self._generator = self.function(env, *arguments)
            if not isinstance(self._generator, Generator):
                raise ArchsimError(f"{self.subject} never yields", self._where, self._usage)
            yield from self._resumed(env)
        except (ArchsimError, Terminated, GeneratorExit):
            raise
        except (Exception, SystemExit, _OverdueError) as error:
            raise self.failure(error) from error

    def _resumed(self, env: simpy.Environment) -> SimPyProcess:
        """As `yield from` would, but it looks at each event on the way."""
        resume, given, counted_at = self._generator.send, None, env.now
        while True:
            try:
                event = resume(given)
            except StopIteration:
                return
            self.turns += 1
            if not isinstance(event, simpy.Event):
                raise self.error(f"yields {reprlib.repr(event)}, which is no event", self._usage)
            if self.turns % _TURNS_A_MICROSECOND == 0:
                if env.now - counted_at < TICKS // 10**6:
                    raise self.error("hardly lets time pass", _LET_TIME_PASS)
                counted_at = env.now
            try:
                resume, given = self._generator.send, (yield event)
            except Exception as error:
                resume, given = self._generator.throw, error

    def error(self, does: str, fix: str) -> ArchsimError:
        """At the line at which it waits, or else at its `def`."""
        generator, code = self._generator, getattr(self.function, "__code__", None)
        while isinstance(getattr(generator, "gi_yieldfrom", None), GeneratorType):
            generator = generator.gi_yieldfrom
        where = Location(code.co_filename, code.co_firstlineno) if code else self._where
        if frame := getattr(generator, "gi_frame", None):
            where = Location(frame.f_code.co_filename, frame.f_lineno)
        return ArchsimError(f"{self.subject} {does}", where, fix)

    def line_of(self, error: BaseException) -> Location | None:
        """The last line of its own file that the error passed through."""
        file = getattr(getattr(self.function, "__code__", None), "co_filename", None)
        frames = [frame for frame in traceback.extract_tb(_original(error).__traceback__) if frame.filename == file]
        return Location(frames[-1].filename, frames[-1].lineno) if frames else None

    def failure(self, error: BaseException) -> ArchsimError:
        where, error = self.line_of(error) or self._where, _original(error)
        if isinstance(error, _OverdueError):
            fix = f"{_LET_TIME_PASS}. If it is only slow, set ARCHSIM_PROCESS_SECONDS higher"
            return ArchsimError(f"{self.subject} has not yielded for {_wall_seconds():g} s", where, fix)
        return ArchsimError(f"{self.subject} failed: {type(error).__name__}: {error}", where, self._usage)


def _original(error: BaseException) -> BaseException:
    while error.__cause__:  # SimPy passes on a copy
        error = error.__cause__
    return error


def _wall_seconds() -> float:
    stated = os.environ.get("ARCHSIM_PROCESS_SECONDS") or str(_WALL_SECONDS)
    if not stated.replace(".", "", 1).isdecimal() or not float(stated):
        raise ArchsimError(f"ARCHSIM_PROCESS_SECONDS is '{stated}'", fix="give a number of seconds above 0")
    return float(stated)


class Guard:
    """Steps a SimPy environment. Within a `with` statement, a thread interrupts a step that takes too long."""

    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        self.processes: list[UserProcess] = []
        self.events = 0  # handled so far
        self._counted_at = env.now
        self._stepping: int | None = None  # the thread that is in a step
        self._excused = 0  # calls of `excused` that are under way
        self._over = threading.Event()

    def __enter__(self) -> Self:
        if self.processes:
            threading.Thread(target=self._watch, args=(_wall_seconds(),), name="archsim-guard", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()

    def excused(self, work: Callable[[], Any]) -> Any:
        """For work that archsim does on a process's behalf, which may take any time."""
        self._excused += 1
        try:
            return work()
        finally:
            self._excused -= 1

    def _watch(self, patience: float) -> None:
        seen, since = -1, 0.0
        while not self._over.wait(min(1.0, patience / 4)):
            thread = self._stepping
            if thread is None or self._excused or self.events != seen:
                seen, since = self.events, time.monotonic()
            elif time.monotonic() - since > patience:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(_OverdueError))
                since = time.monotonic()

    def step(self) -> None:
        """Has SimPy handle one event. What is caught here comes from a process that a user's process has started."""
        self.events += 1
        if self.events % (4 * _TURNS_A_MICROSECOND) == 0:
            if self.env.now - self._counted_at < TICKS // 10**6 and self.processes:
                raise self.processes[0].error("has started one that hardly lets time pass", _LET_TIME_PASS)
            self._counted_at = self.env.now
        self._stepping = threading.get_ident()
        try:
            self.env.step()
        except ArchsimError as error:
            raise ArchsimError(error.message, error.where, error.fix) from None
        except Terminated:
            raise
        except (Exception, SystemExit, _OverdueError) as error:
            if not self.processes:
                raise
            at_fault = next((each for each in self.processes if each.line_of(error)), self.processes[0])
            raise at_fault.failure(error) from error
        finally:
            self._stepping = None
