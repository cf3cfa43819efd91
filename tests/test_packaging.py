"""The package works away from its checkout. These test what is committed."""

import json
import subprocess
import sys

import pytest

pytestmark = [pytest.mark.packaging, pytest.mark.timeout(600)]


def call(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install_and_run_the_demo(requirement, folder):
    call(sys.executable, "-m", "venv", "env", cwd=folder)
    call("env/bin/pip", "install", "--quiet", requirement, cwd=folder)
    result = json.loads(call("env/bin/vitalrail", "run", "demo", "--json", cwd=folder))
    assert result["verdict"] == "pass"


def test_a_wheel_built_from_the_source_package(tmp_path, pytestconfig):
    call("git", "clone", "--quiet", pytestconfig.rootpath, "clone", cwd=tmp_path)
    call(sys.executable, "-m", "build", "--outdir", "dist", "clone", cwd=tmp_path)
    (wheel,) = tmp_path.glob("dist/*.whl")
    install_and_run_the_demo(wheel, tmp_path)
    call("env/bin/vitalrail", "init", "bench", cwd=tmp_path)
    command = ["env/bin/vitalrail", "emulate"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            where = ["--site", "bench/site.toml", "--port", emulator.stdout.readline().split()[-1]]
            flashed = call("env/bin/vitalrail", "flash", "T1.A", *where, "--json", cwd=tmp_path)
        finally:
            emulator.terminate()
    assert json.loads(flashed)["channel"] == "T1.A"


def test_an_install_from_a_git_url(tmp_path, pytestconfig):
    install_and_run_the_demo(f"git+{pytestconfig.rootpath.as_uri()}", tmp_path)
