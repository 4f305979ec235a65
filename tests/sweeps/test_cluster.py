import os
import socket
import subprocess
import sys
import textwrap
from contextlib import ExitStack

import numpy as np
import pytest
from designing import write
from exploring import ramp_clip, small_design, wait_until
from random_socs import PROCESSES

import archsim
from archsim import ArchsimError, Source
from archsim.sweeps import cluster
from archsim.sweeps.jobs import Job

distributed = pytest.importorskip("distributed")

# Run by every Python process of a worker: to it, the user's folder does not exist.
NO_SHARED_DISK = """
    import os
    import sys

    def refuse(event, arguments):
        if event == "open" and os.path.abspath(str(arguments[0])).startswith(os.environ["USERS_FOLDER"]):
            raise FileNotFoundError(2, "not on this machine")

    sys.addaudithook(refuse)
"""


@pytest.fixture
def scheduler():
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": None, "silence_logs": 100}
    with distributed.LocalCluster(scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options) as started:
        yield started


def lose_each_result_once_fetched(monkeypatch):
    """As when the worker that holds a result dies just after handing it over."""
    gather = distributed.Client._gather

    async def gather_then_lose(client, futures, *arguments, **options):
        results = await gather(client, futures, *arguments, **options)
        for future in futures:
            future._state.lose()
        return results

    monkeypatch.setattr(distributed.Client, "_gather", gather_then_lose)


def test_a_cluster_with_no_shared_disk_loses_a_worker_and_gives_the_local_rows(scheduler, tmp_path, monkeypatch):
    home, away = tmp_path / "home", tmp_path / "away"
    for folder in (home, away):
        folder.mkdir()
    write(away, NO_SHARED_DISK, "sitecustomize.py")
    design, clip = small_design(home), ramp_clip(home)
    (home / "offset.txt").write_text("3")
    code = (
        (home / "own.py").read_text().replace("+ by", '+ by + int(Path(__file__).with_name("offset.txt").read_text())')
    )
    (home / "own.py").write_text(code + textwrap.dedent(PROCESSES))
    monkeypatch.chdir(home)
    lose_each_result_once_fetched(monkeypatch)
    environment = {**os.environ, "PYTHONPATH": str(away), "USERS_FOLDER": str(home)}
    blind = subprocess.run([sys.executable, "-c", f"open({str(design)!r})"], env=environment, capture_output=True)
    assert b"not on this machine" in blind.stderr

    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address, "--host", "127.0.0.1"]
    command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command += ["--local-directory", str(away)]
    options = {
        "vary": {"by": "0..5", "window": "3x3,4x4,5x5"},
        "source": Source(clip.name, noise=10),
        "send": ["offset.txt"],
        "settings": {"blocks.encoder": "{type: process_out, in: camera, process: reader, args: [4, 0]}"},
    }
    with ExitStack() as stack:
        workers = []
        for _ in range(2):
            workers.append(
                stack.enter_context(subprocess.Popen(command, env=environment, cwd=away, stderr=subprocess.DEVNULL))
            )
            stack.callback(workers[-1].kill)
        wait_until(lambda: len(scheduler.scheduler.workers) == 2)

        def progress(label, done, total):
            if done == total // 2:
                workers[0].kill()

        remote = archsim.sweep(design, "remote", scheduler=scheduler.scheduler_address, progress=progress, **options)
        assert workers[0].wait(10) == -9
    local = archsim.sweep(design, "local", jobs=1, **options)
    assert remote.summary["verdicts"] == {"pass": 12, "invalid": 6}
    assert remote.to_json() == local.to_json()


def test_a_cluster_without_workers_is_given_up(scheduler, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_DESERTED_SECONDS", -1)
    with pytest.raises(ArchsimError, match="has had no worker"):
        archsim.sweep(small_design(tmp_path), tmp_path, vary={"by": "1,2"}, scheduler=scheduler.scheduler_address)


def test_an_address_with_no_scheduler_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unused, pytest.raises(ArchsimError, match="no Dask scheduler answers"):
        unused.bind(("127.0.0.1", 0))
        archsim.sweep(small_design(tmp_path), tmp_path, scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")


def test_a_job_takes_every_clip_to_a_worker():
    frames = np.arange(24, dtype=np.uint8).reshape(3, 1, 2, 4)
    source = Source({"left": frames[0], "*": frames[1]}, reference=frames[2].astype(int)).opened()
    job = Job("pixels", "key", "design", {}, source, None)
    sent = [b"".join(frame[0].tobytes() for frame in clip.frames()) for clip in cluster._clips_of(job)]
    there = cluster._with_clips(job, [*map(cluster._from_bytes, cluster._clips_of(job), sent)]).source
    arrived = [there.input["left"], there.input["*"], there.reference]
    assert np.array_equal([next(clip.frames()) for clip in arrived], frames)
