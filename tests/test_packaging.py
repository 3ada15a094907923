import os
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]


def test_the_sdist_builds_and_runs_without_a_compiler(tmp_path):
    settings = {
        name: value for name, value in os.environ.items() if not name.startswith("TOEPSOLVE")
    }
    settings |= {"CXX": str(tmp_path / "no-compiler")}
    build = [
        sys.executable,
        "-m",
        "build",
        "--no-isolation",
        "--skip-dependency-check",
        "--outdir",
        tmp_path,
        ROOT,
    ]
    subprocess.run(build, env=settings, check=True, capture_output=True)

    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as sdist:
        shipped = {Path(*Path(name).parts[1:]) for name in sdist.getnames()}
    sources = (ROOT / "toepsolve/kernels/native").rglob("*.*")
    assert {source.relative_to(ROOT) for source in sources} <= shipped
    with zipfile.ZipFile(next(tmp_path.glob("*-none-any.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")

    # Without site's start-up, the editable install cannot stand in for the wheel.
    settings["PYTHONPATH"] = os.pathsep.join(
        (str(tmp_path / "site"), str(Path(np.__file__).parents[1]))
    )

    def output(*arguments):
        command = [sys.executable, "-S", "-m", "toepsolve", *arguments]
        return subprocess.check_output(command, env=settings, cwd=tmp_path, text=True)

    assert "kernels: numpy (available: numpy)" in output("--version")
    assert output("levinson", "4,2,-0.5", "--only", "solution") == "0.75\n-0.5\n"
