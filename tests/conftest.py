import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CROWDPROMO_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("CROWDPROMO_WORKERS", "1")  # the tests fill the cores already
        patch.setenv("MPLBACKEND", "Agg")
        yield


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The folder of papers and reference data that may lie beside the project."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the reference folder ../shared is absent")
    return folder


@pytest.fixture(scope="session")
def sb3():
    return pytest.importorskip("stable_baselines3")


@pytest.fixture
def tab():
    """An empty page in Chromium, with no network."""
    playwright = pytest.importorskip("playwright.sync_api")
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=browser).new_context(offline=True).new_page()


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs `crowdpromo ARGS` in this process, in an empty folder, and returns a CompletedProcess."""
    from crowdfund_env.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*args):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["crowdpromo", *map(str, args)])
        with pytest.raises(SystemExit) as stop:
            main()
        return subprocess.CompletedProcess(args, stop.value.code or 0, *capsys.readouterr())

    return run
