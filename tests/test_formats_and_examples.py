"""Files saved by a release keep opening, and what the manual shows keeps running."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hemtkit
from hemtkit.formats.device_toml import read_settings

ROOT = Path(__file__).parent.parent


def holds(new, old):
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize("name", ["model.json", "model-without-large-signal.json"])
def test_a_version_1_model_opens_whole(data, name):
    path = data / "formats" / "version1" / name
    model = hemtkit.load(path)
    assert holds(json.loads(model.to_json()), json.loads(path.read_text(encoding="utf-8")))
    assert model.at(-0.2, 1.5).values["gm"] == pytest.approx(0.064, rel=0.01)
    if name == "model.json":
        assert model.linearised(-0.2, 1.5).values["gm"] == pytest.approx(0.064, rel=0.05)


def test_a_version_1_device_file_opens(data):
    settings = read_settings(data / "formats" / "version1" / "device.toml")
    assert (settings.device.width, settings.given["Rg"]) == pytest.approx((100e-6, 7.2), rel=1e-12, abs=0)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_manuals_commands_and_programs_run(command, tmp_path, ngspice, vacask):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    pages = [
        ROOT / "docs" / "tutorial.md",
        *sorted({*ROOT.glob("docs/*.md")} - {ROOT / "docs" / "tutorial.md"}),
        ROOT / "README.md",
    ]
    lines = [
        line
        for page in pages
        for block in blocks(page, "sh")
        for line in block.splitlines()
        if line.startswith(("hemtkit ", "python "))
    ]
    assert len(lines) > 8
    for line in lines:
        program, *words = shlex.split(line, comments=True)
        if program == "python":
            subprocess.run([sys.executable, *words], cwd=tmp_path, check=True)
        else:
            command(*words, cwd=tmp_path)
    for program in (block for page in pages for block in blocks(page, "python")):
        subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    for text in (block for page in pages for block in blocks(page, "toml")):
        (tmp_path / "device.toml").write_text(text, encoding="utf-8")
        assert read_settings(tmp_path / "device.toml").model_fields_set


def test_the_manuals_links_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


@pytest.mark.long
@pytest.mark.parametrize(("name", "figures"), [("rorsman_119_ghz", 2), ("sige_modfet", 7)])
def test_the_papers_circuits_run(name, figures):
    printed = subprocess.run(
        [sys.executable, ROOT / "examples" / f"{name}.py"], capture_output=True, text=True, check=True
    ).stdout
    assert len([line for line in printed.splitlines() if re.search(r"\d dB", line)]) == figures
