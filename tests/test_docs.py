"""The manual's commands run, its links lead somewhere, and it covers the public interface."""

import inspect
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer
from support.tools import needs

import fis_hw
from fis_hw.cli import app
from fis_hw.series.cells.options import Reading
from fis_hw.train.options import TrainOptions

ROOT = Path(__file__).parents[1]
READING = set(Reading.__annotations__)
TRAINING = READING | TrainOptions.declared().keys()
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    *sorted(ROOT.glob("docs/**/*.md")),
    *sorted(ROOT.glob("examples/**/README.md")),
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.sweep
@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_commands_run(page, cli, tmp_path, monkeypatch):
    needs("icarus", "ghdl")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    printed = ""
    for language, block in re.findall(
        r"^```(sh|python)\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M
    ):
        if language == "python":
            exec(compile(block, page, "exec"), {})
        for line in re.findall(r"^fis-hw (.*)", block, re.MULTILINE):
            outcome = cli(*shlex.split(line, comments=True))
            assert outcome.status == 0, outcome.stderr
            printed += outcome.stdout
    if page == "README.md":
        vhdl = "".join(path.read_text() for path in (tmp_path / "build/el_nino/vhdl").iterdir())
        excerpts = "...\n".join(blocks(ROOT / "docs/hand-off.md", "vhdl")).split("...\n")
        assert len(excerpts) > 1 and all(excerpt in vhdl for excerpt in excerpts)
    else:
        assert re.search(r"^1 alarm in 1,000 rows, at row 60\d ", printed, re.MULTILINE)


def test_make_demo_is_the_readmes_command():
    (command,) = re.findall(r"-m fis_hw (run .*)", (ROOT / "Makefile").read_text())
    assert f"\nfis-hw {command}\n" in (ROOT / "README.md").read_text()


def test_the_reference_names_every_command_and_option():
    reference = (ROOT / "docs/commands.md").read_text()
    program = typer.main.get_command(app)
    commands = program.commands
    options = [option for each in (program, *commands.values()) for option in each.params]
    flags = {flag for option in options for flag in option.opts if flag[0] == "-"}
    assert flags | {"--help"} >= set(re.findall(r"(?<=[` ])--?[a-z][a-z-]*", reference)) >= flags
    assert all(re.search(rf"^\| \[?`{name}\b", reference, re.MULTILINE) for name in commands)
    assert all(callable(getattr(fis_hw, name)) and name in fis_hw.__all__ for name in commands)


@pytest.mark.parametrize("name", fis_hw.__all__)
def test_the_python_reference_describes_every_public_name(name):
    reference = (ROOT / "docs/python.md").read_text()
    entry = re.search(rf"^(?:\| |A )`{name}(?:\((.*?)\))?`", reference, re.MULTILINE)
    assert entry
    if inspect.isfunction(public := getattr(fis_hw, name)):
        listed = set(re.findall(r"\w+", entry[1].replace("=None", "")))
        for group, names in (("reading", READING), ("training", TRAINING)):
            listed = listed - {group} | names if group in listed else listed
        assert listed == set(inspect.signature(public).parameters)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_scripts_and_tests_that_are_named_exist(page):
    text = page.read_text()
    modules = re.findall(r"\bbenchmarks(?:\.\w+)+", text)
    paths = re.findall(r"\b(?:benchmarks|tests)/[\w/]+(?:\.py)?", text)
    for path in [*paths, *(module.replace(".", "/") + ".py" for module in modules)]:
        assert (ROOT / path).exists(), path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]*))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles}
