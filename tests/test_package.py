import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import stp

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    assert (site / "stp" / "py.typed").exists()

    program = "import stp, stp.cli; print(stp.__file__); stp.cli.main()"
    environment = os.environ | {"PYTHONPATH": str(site), "STP_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-c", program, "simulate", "--strategy", "first-fit"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.startswith(str(site))
    assert "Clausthal-Zellerfeld" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize("name", stp.__all__)
def test_every_public_name_loads_and_is_in_the_manual(name):
    assert getattr(stp, name).__name__.removeprefix("stp.") == name
    assert any(re.search(rf"`(stp\.)?{name}\b", page.read_text()) for page in PAGES)


@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda p: p.name)
def test_the_examples_in_the_manual_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)), {"__name__": "example"})


def test_only_the_fleet_handles_the_kernels_arrays():
    outside = [file for file in ROOT.glob("stp/**/*.py") if file.relative_to(ROOT).parts[1] not in ("kernel", "fleet")]
    handling = re.compile(r"\.state\.(stops|vehicles|counters)\b|fleet\.state\b|2 \* vehicle|& ~1")
    assert len(outside) > 100
    assert [file.name for file in outside if handling.search(file.read_text())] == []


def test_the_tutorials_commands_run_and_give_its_figures(run):
    Path("examples").symlink_to(ROOT / "examples")
    page = (ROOT / "docs" / "tutorial.md").read_text()
    commands = re.findall(r"^stp (.*)", page.replace("\\\n", ""), re.MULTILINE)
    finished = [run(command) for command in commands]
    assert len(commands) > 4
    assert [done.err for done in finished if done.code] == []
    printed = " ".join(" ".join(done.out for done in finished).split())
    for line in "".join(re.findall(r"```text\n(.*?)```", page, re.DOTALL)).splitlines():
        assert " ".join(line.split()) in printed
