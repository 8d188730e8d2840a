import multiprocessing
import os
import pty
import shlex
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import bunchscan
import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import COMMAND, REPOSITORY, TRAINS, command


def scan(points, **more):
    axis = {"from": "255 kHz", "to": "300 kHz", "points": points}
    return bunchscan.Spec.load(
        TRAINS, {"scan.cavities.hhc.detuning": axis, "output.bunches": False, **more}
    )


def wait_for(path):
    deadline = time.monotonic() + 60
    while not Path(path).exists() and time.monotonic() < deadline:
        time.sleep(0.01)


def test_python_and_the_command_write_one_folder():
    spec = REPOSITORY / "scans/als-u-scan.yaml"
    results = bunchscan.run(spec, out="python")
    command("run", spec, "--out", "command")
    assert Path("python/points.parquet").read_bytes() == Path("command/points.parquet").read_bytes()
    assert "already finished" in command("run", spec, "--out", "python").stdout
    assert results.best["stable"] == 1 and results.report().exists()
    assert (
        "Best point that is stable" in repr(results)
        and "<svg" in bunchscan.open("command")._repr_html_()
    )


def test_every_reader_finds_the_stored_table():
    voltages = {
        "scan.ring.rf_voltage": ["100 kV", "600 kV"],
        "stability.damping_time": 0.014,
        "fill.every": 1,
    }
    points, stored = bunchscan.run(scan(3, **voltages), "out").points, "out/points.parquet"
    assert pa.table(points).to_pylist() == pq.read_table(stored).to_pylist()
    assert points.to_polars().equals(pl.read_parquet(stored))
    pd.testing.assert_frame_equal(points.to_pandas(), pd.read_parquet(stored), check_dtype=False)
    assert duckdb.sql("select count(loop_gain) from points").fetchall() == [(3,)]
    with pytest.raises(KeyError, match="loop_gain"):
        points["loop_gian"]
    with pytest.raises(bunchscan.Error, match="no table `optima`"):
        len(bunchscan.open("out").optima)


def test_an_earlier_format_opens():
    assert len(bunchscan.open(REPOSITORY / "tests/data/format-1/finished").bunches) == 12
    with pytest.warns(bunchscan.BunchscanWarning, match="16 of 32"):
        assert len(bunchscan.open(REPOSITORY / "tests/data/format-1/interrupted").points) == 16


def test_ctrl_c_leaves_a_folder_that_resumes():
    def caught():
        lines = (
            Path("/proc/self/status").read_text().splitlines() if sys.platform == "linux" else []
        )
        # The C library takes signals above these for its own threads.
        return [int(line.split()[1], 16) % 2**31 for line in lines if line.startswith("SigCgt")]

    # That this thread runs at all shows that the interpreter is free.
    def interrupt():
        wait_for("out/parts/points")
        os.kill(os.getpid(), signal.SIGINT)

    spec, before = scan(150_000), caught()
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        bunchscan.run(spec, "out", threads=1)
    assert caught() == before and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    spec.save("a.yaml")
    assert "resuming" in command("run", "a.yaml", "--out", "out").stderr
    assert bunchscan.run(spec, "out").points["point"].tolist() == list(range(150_000))


def test_ctrl_c_ends_the_samples_of_a_point():
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        bunchscan.solve(
            TRAINS,
            {
                "tolerances": {"samples": 100_000, "fill_noise": 0.01},
                "stability.damping_time": 0.014,
            },
        )


def test_ctrl_c_ends_the_command_with_its_status():
    scan(10**7).save("a.yaml")
    process = subprocess.Popen([COMMAND, "run", "a.yaml", "--out", "out"], stderr=subprocess.PIPE)
    wait_for("out/run.json")
    process.send_signal(signal.SIGINT)
    assert b"Traceback" not in process.communicate()[1] and process.returncode == 130


def test_two_threads_do_not_share_a_folder():
    spec = scan(60_000)
    with ThreadPoolExecutor() as pool:
        first = pool.submit(bunchscan.run, spec, "out", threads=1)
        wait_for("out/run.json")
        for _ in range(2):
            # Reading the folder must not drop the lock.
            repr(bunchscan.open("out"))
            with pytest.raises(bunchscan.Error, match="another"):
                bunchscan.run(spec, "out")
        assert command("run", "out/spec.yaml", "--out", "out", check=False).returncode != 0
        assert len(first.result().points) == 60_000


def work(folder):
    point = bunchscan.solve(TRAINS, {"tolerances": {"samples": 8, "fill_noise": 0.01}})
    results = bunchscan.run(scan(40_000 if folder == "large" else 20), folder)
    assert pa.table(results.points).num_rows >= 20 and results.report().exists()
    return point.points["loop_gain_p95"][0]


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_process_may_fork_after_it_has_run():
    expected = work("parent")
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(work, ["small", "large"]).get(120) == [expected] * 2


def test_a_terminal_shows_progress():
    scan(40_000).save("a.yaml")
    ours, theirs = pty.openpty()
    script = "import bunchscan; bunchscan.run('a.yaml', 'out', threads=1)"
    process, shown = subprocess.Popen([sys.executable, "-c", script], stderr=theirs), b""
    while b"\n" not in shown:
        shown += os.read(ours, 4096)
    assert process.wait() == 0 and b"\r40,000/40,000 points" in shown


def test_a_job_starts_the_command_and_not_the_interpreter():
    scan(20).save("a.yaml")
    script = command("submit", "a.yaml", "--shards", "2", "--dry-run").stdout
    words = shlex.split(script.split("\nexec ")[1].splitlines()[0])
    # An environment has its interpreter under several names.
    assert Path(words[0]).parent == Path(sys.executable).parent
    assert words[1:4] == ["-m", "bunchscan", "run"]
    version = subprocess.check_output([*words[:3], "--version"], text=True)
    assert version.split() == ["bunchscan", bunchscan.__version__]
