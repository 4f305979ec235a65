"""What only a real process shows: signals, pipes and terminals."""

import os
import pty
import signal
from contextlib import suppress

import pytest
from exploring import lines_in, small_design, start, wait_until


@pytest.mark.parametrize(
    ("number", "status", "said"), [(signal.SIGINT, 130, "interrupted\n"), (signal.SIGTERM, 143, "")]
)
def test_an_interrupted_run_leaves_no_file(tmp_path, number, status, said):
    design = small_design(tmp_path)
    before = set(tmp_path.iterdir())
    with start("run", design, "--only", "pixels", "--frames", 9_000_000, "--output", tmp_path / "out.y4m") as process:
        try:
            wait_until(lambda: set(tmp_path.iterdir()) != before)
            process.send_signal(number)
            assert (*process.communicate(timeout=60), process.returncode) == ("", said, status)
        finally:
            process.kill()
    assert set(tmp_path.iterdir()) == before


def test_an_interrupted_sweep_ends_its_workers(tmp_path):
    (tmp_path / "gate").touch()
    options = ("--vary", "fault=wrong,2", "--only", "cost", "-j", 1, "-o", tmp_path)
    with start("sweep", small_design(tmp_path), *options) as process:
        try:
            wait_until(lambda: len(lines_in(tmp_path / "results.partial.csv")) > 1)
            process.send_signal(signal.SIGINT)
            assert (*process.communicate(timeout=60), process.returncode) == ("", "interrupted\n", 130)
        finally:
            process.kill()


def test_a_closed_pipe_changes_nothing(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with start("check", small_design(tmp_path), "--json", tmp_path / "r.json", stdout=writer) as process:
        os.close(writer)
        assert (process.communicate()[1], process.returncode) == ("", 0)
    assert (tmp_path / "r.json").exists()


def test_a_full_output_is_an_error_with_no_traceback():
    with open("/dev/full", "w") as full, start("list", "parts", stdout=full) as process:
        errors = process.communicate()[1]
    assert (process.returncode, errors.splitlines()[0]) == (
        2,
        "error: cannot write to standard output: No space left on device",
    )


def test_a_terminal_gets_progress_and_an_ascii_pipe_gets_ascii(tmp_path):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "PYTHONIOENCODING": "ascii"}
    with start("run", small_design(tmp_path), "--only", "pixels,cost", stderr=theirs, env=environment) as process:
        os.close(theirs)
        seen = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                seen += chunk
        os.close(ours)
        output = process.communicate()[0]
    assert (process.returncode, b"pixels" in seen, b"100%" in seen) == (0, True, True)
    assert "PASS" in output
    assert not {"?", "\x1b"} & set(output)
