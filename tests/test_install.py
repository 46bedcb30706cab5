"""The wheel, installed as a user would install it."""

import subprocess
import sys
from pathlib import Path

from tests.support.demo import Demo
from tests.support.processes import wait_for

PROJECT = Path(__file__).parents[1]


def run(*words, cwd):
    done = subprocess.run(words, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_wheel_runs_the_demo_in_a_new_environment(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    # By way of the source distribution, so that a file missing from either is noticed.
    run(sys.executable, "-m", "build", "--outdir", tmp_path, PROJECT, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    scripts = tmp_path / "venv" / "bin"
    run(scripts / "pip", "install", "--no-compile", f"{wheel}[demo]", cwd=tmp_path)

    found = run(scripts / "python", "-c", "import monitor; print(monitor.__file__)", cwd=tmp_path)
    assert Path(found).is_relative_to(tmp_path.resolve())
    with Demo(tmp_path / "demo", command=[scripts / "turbine-monitor"]) as demo:
        wait_for(demo.has_a_life, "a remaining life")
        status, page = demo.get("/")
        assert status == 200
        assert "<html" in page.lower()
        assert demo.stop() == 0
