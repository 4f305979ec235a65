"""Exceptions. ArchsimError means that the input is wrong; any other is a fault in archsim."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Location:
    file: str
    line: int | None = None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


class ArchsimError(Exception):
    """Bad input: what is wrong, where, and the likely fix."""

    def __init__(self, message: str, where: Location | None = None, fix: str | None = None) -> None:
        super().__init__(message, where, fix)
        self.message = message
        self.where = where
        self.fix = fix

    def __str__(self) -> str:
        text = f"{self.where}: {self.message}" if self.where else self.message
        return f"{text}\n  fix: {self.fix}" if self.fix else text


class PortError(ArchsimError):
    """What is connected to a block does not suit it. The message names that block."""


class InvariantError(AssertionError):
    """A verifier found a graph or netlist that breaks archsim's own rules. It is never the user's mistake."""

    def __init__(self, form: str, faults: Iterable[str]) -> None:
        super().__init__("\n  ".join([f"the {form} breaks its rules:", *faults]))


class Terminated(SystemExit):
    """A signal ends the program; any other SystemExit in a user's code is a mistake in it."""


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is likely a misspelling of, if there is one."""
    return next(iter(difflib.get_close_matches(word.lower(), sorted(choices), n=1, cutoff=0.65)), None)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The likely fix for a name that is not among `choices`."""
    known = sorted(set(choices))
    is_number = word.lstrip("+-").isdecimal()  # one that looks like another is no likelier to be meant
    if not is_number and (close := closest(word, known)) is not None:
        return f"did you mean '{close}'?"
    return f"use one of: {', '.join(known)}" if known else "none is defined"
