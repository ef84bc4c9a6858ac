"""What only a real process shows: signals, pipes, encodings and terminals."""

import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from cli.commands import QUEUE, figures, finished, pyfig, started
from running.fake_plans import wait_until

BLINKER = """module M
  x: [0..1] init 0;
  a: clock;
  [] true @ a -> (x' = 1 - x) & (a' = uniform(1, 2));
endmodule
"""


def saved_batches():
    path = Path("saved")
    entries = json.loads(path.read_text())["content"]["entries"] if path.exists() else []
    return sum(entry["tally"]["batches"] for entry in entries)


def wait_for(process, condition):
    wait_until(lambda: condition() or process.poll() is not None)
    assert process.poll() is None, finished(process)


def test_a_killed_run_resumes_to_the_result_of_an_unbroken_one():
    run = [*QUEUE, "-e", "fixed-effort", "--json", "--jobs", 1]
    with started(*run, "--time", "1h", "--checkpoint", "saved") as process:
        wait_for(process, saved_batches)
        process.send_signal(signal.SIGKILL)
    content = json.loads(Path("saved").read_text())["content"]
    tally = content["entries"][0]["tally"]
    limit = ["--samples", tally["sums"]["count"] * 11 // 10]
    (resumed,) = pyfig(*run, *limit, "--checkpoint", "saved").results()
    (unbroken,) = pyfig(*run, *limit, "--seed", content["seed"]).results()
    assert figures(resumed) == figures(unbroken)
    assert resumed["seconds"] > tally["seconds"]


@pytest.mark.parametrize("command", [[], ["compare"], ["--cluster", "local"]], ids=" ".join)
def test_ctrl_c_prints_the_result_so_far(command):
    run = [*command, *QUEUE, "--time", "1h", "--json", "--jobs", 1, "--checkpoint", "saved"]
    with started(*run, start_new_session=True) as process:
        wait_for(process, saved_batches)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        done = finished(process)
    (result,) = done.json()["results"]
    assert (done.status, result["stopped"]) == (130, "interrupted")
    assert result["estimate"] > 0
    assert "Traceback" not in done.err


def test_ctrl_c_before_any_sample_gives_no_estimate():
    Path("endless.iosa").write_text(BLINKER)
    run = ["endless.iosa", "--property", "E[1e15](x)", "-e", "nosplit", "--json", "--checkpoint", "saved"]
    with started(*run) as process:
        wait_for(process, Path("saved").exists)
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.5)
        process.send_signal(signal.SIGINT)
        done = finished(process)
    (result,) = done.json()["results"]
    assert (done.status, result["stopped"], result["estimate"]) == (130, "interrupted", None)


def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    with started("examples", stdout=writer) as process:
        os.close(writer)
        done = finished(process)
    assert (done.status, done.err) == (141, "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_an_error_with_no_traceback():
    with open("/dev/full", "w") as full, started("examples", stdout=full) as process:
        done = finished(process)
    assert (done.status, done.err.splitlines()) == (
        2,
        ["error: cannot write the output: No space left on device"],
    )


def test_a_terminal_shows_progress_even_if_it_is_only_ascii():
    pyfig("examples", "mm1", "fila-ñ.iosa")
    screen, terminal = pty.openpty()
    environment = os.environ | {"PYTHONIOENCODING": "ascii", "TERM": "xterm"}
    run = ["fila-ñ.iosa", *QUEUE[1:], "--time", 0.6, "--jobs", 1]
    with started(*run, stderr=terminal, env=environment) as process:
        done = finished(process)
    shown = os.read(screen, 65536).decode("ascii")
    os.close(terminal)
    os.close(screen)
    assert (done.status, "+/-" in done.out) == (0, True)
    assert "s left" in shown


def test_an_estimate_loads_no_library_that_it_does_not_need():
    script = f"""import sys
import pyfig.cli
assert "numpy" not in sys.modules
assert pyfig.cli.run({[*QUEUE, "-e", "fixed-effort"]}) == 0
assert not {{"rich", "matplotlib", "dask"}} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_compare_needs_matplotlib_only_for_a_plot():
    script = "import sys; sys.modules['matplotlib'] = None; import pyfig.cli; sys.exit(pyfig.cli.main())"
    command = [sys.executable, "-c", script, "compare", *QUEUE, "-e", "exact"]
    table = subprocess.run(command, capture_output=True, text=True)
    assert table.returncode == 0, table.stderr
    plot = subprocess.run([*command, "--plot", "table.png"], capture_output=True, text=True)
    assert (plot.returncode, plot.stdout) == (2, "")
    assert "plots need matplotlib" in plot.stderr
