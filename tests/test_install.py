"""The main job runs from every kind of install. Dependencies come from the tests' environment."""

import os
import shutil
import site
import sys
from pathlib import Path

import pytest
from jobs import MPIRUN, ROOT, python, run
from oracles import solve

import vede

pytestmark = pytest.mark.lengthy

# An install finds a cached build only if it has every source. Without a cache, unoptimised kernels
# build several times faster, and must give the same results.
QUICK = {} if os.environ.get("VEDE_BUILD_CACHE") else {"VEDE_CFLAGS": "-O0"}


@pytest.fixture
def checkout():
    ignored = shutil.ignore_patterns(".*", "build", "dist", "*.so", "*.egg-info", "__pycache__")
    Path("checkout").mkdir()
    for name in ("pyproject.toml", "setup.py", "MANIFEST.in", "README.md"):
        shutil.copy(ROOT / name, "checkout")
    shutil.copytree(ROOT / "vede", "checkout/vede", ignore=ignored)
    return Path("checkout").resolve()


def install_and_run(source, folders, isolated=False):
    python("-m", "venv", "--without-pip", "env")
    own = Path("env/bin/python").absolute()
    packages = next(Path("env").glob("lib/*/site-packages"))
    (packages / "dependencies.pth").write_text(site.getsitepackages()[0])
    # Fetching the build requirements is slow, so one install alone checks that they suffice.
    flags = ["-q", "--no-deps", "--ignore-installed"] + ["--no-build-isolation"] * (not isolated)
    python("-m", "pip", "--python", own, "install", *flags, source, env=QUICK, timeout=280)
    library = {"MPI4PY_LIBMPI": str(Path(sys.prefix, "lib/libmpi.so.12"))}
    for path in (ROOT / "vede").rglob("*"):
        if path.suffix in (".typed", ".html", ".css", ".js", ".toml"):
            assert (packages / path.relative_to(ROOT)).exists()
    for folder in folders:
        job = run(
            [*MPIRUN, "-n", "5", own, "-m", "vede.run", "--seed", "1", "--overwrite"],
            cwd=folder,
            env=library,
        )
        assert "4 islands" in job.stderr
        kernels = run(
            [own, "-c", "import _vede_kernels as k; print(k.__file__)"], cwd=folder
        ).stdout
        assert kernels.startswith(str(packages.absolute()))
    assert run([own.with_name("vede"), "--version"]).stdout.startswith("vede ")
    return vede.load(Path(folders[0], "zdt1.h5")).F.tobytes()


@pytest.fixture
def expected():
    return solve("zdt1", None, islands=4).F.tobytes()


def test_from_the_checkouts_root_after_a_plain_install(checkout, expected):
    assert install_and_run(checkout, [checkout, "."]) == expected


@pytest.mark.parametrize("kind", ["wheel", "sdist"])
def test_from_a_distribution(checkout, expected, kind):
    python(
        "-m",
        "build",
        f"--{kind}",
        "--no-isolation",
        "--outdir",
        "dist",
        checkout,
        env=QUICK,
        timeout=280,
    )
    shutil.rmtree(checkout)
    assert (
        install_and_run(next(Path("dist").iterdir()), ["."], isolated=kind == "sdist") == expected
    )


def test_from_a_git_url(checkout, expected):
    who = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init", "-q"], ["add", "."], [*who, "commit", "-qm", "Test"]):
        run(["git", *words], cwd=checkout)
    assert install_and_run(f"git+file://{checkout}", ["."]) == expected
