"""The manual's examples run, as do the released manual's. Its attribute table is the code's."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

import rivernet as rn
from folders import ROOT
from rivernet.cli.app import main
from rivernet.network.attributes import ATTRIBUTES
from rivernet_samples import JACKSBORO

PAGES = {
    p.name: p.read_text("utf-8") for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
_, *PARTS = re.split(
    r"^=== (.*)", (ROOT / "tests/released_examples.txt").read_text("utf-8"), flags=re.M
)
RELEASED = {f"released {name}": text for name, text in zip(PARTS[::2], PARTS[1::2], strict=True)}


def blocks(language, text):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def examples(language):
    """One that today's manual shares with the released one runs once."""
    pages = {
        code: name for name, text in (RELEASED | PAGES).items() for code in blocks(language, text)
    }
    return [pytest.param(code, id=name) for code, name in pages.items()]


def sessions():
    """A page's commands run in order, in one folder."""
    pages = {"".join(blocks("console", text)): name for name, text in (RELEASED | PAGES).items()}
    return [pytest.param(lines.splitlines(), id=name) for lines, name in pages.items() if lines]


@pytest.fixture
def users_files(tmp_path, monkeypatch):
    shutil.copytree(JACKSBORO, tmp_path, dirs_exist_ok=True)
    (tmp_path / "barriers.csv").rename(tmp_path / "dams.csv")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("lines", sessions())
def test_commands(lines, users_files, monkeypatch, capsys):
    for line in lines:
        command, _, saved = line.partition(" > ")
        monkeypatch.setattr(sys, "argv", shlex.split(command))
        with pytest.raises(SystemExit, match=r"^0$"):
            main()
        printed = capsys.readouterr().out
        assert printed
        if saved:
            Path(saved).write_text(printed)


@pytest.mark.parametrize("code", examples("python"))
def test_python_examples(code, users_files):
    names = {"__name__": __name__}
    exec(code, names)
    assert names["rn"] is rn


@pytest.mark.parametrize("code", examples("toml"))
def test_species_examples(code, tmp_path):
    (tmp_path / "species.toml").write_text(code)
    if "[species." in code:
        assert rn.load_community(rn.sample_network(), tmp_path / "species.toml", cut=None).apart
        return
    model = rn.load_species(tmp_path / "species.toml").model(rn.sample_network())
    assert rn.growth(model).rate > 0


def test_the_attribute_table():
    expected = [
        f"| `{name}` | {a.on} | {a.unit} | {a.within.wording if a.within else ''} | "
        f"{'' if a.default is None else a.default} | {a.meaning} |"
        for name, a in ATTRIBUTES.items()
    ]
    assert re.findall(r"^\| `.*", PAGES["network.md"], re.MULTILINE) == expected


def test_ci_runs_the_readme_s_test_command():
    _, command = re.findall(r"```sh\n(.*?)\n```", PAGES["README.md"])
    assert command in (ROOT / ".ci/run").read_text()


def test_every_link_leads_somewhere_and_the_readme_to_every_page():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}

    linked = set()
    for name, text in PAGES.items():
        page = ROOT / name if name == "README.md" else ROOT / "docs" / name
        for file, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", text):
            target = page.parent / file if file else page
            assert target.exists(), (name, file)
            assert not anchor or anchor in anchors(target), (name, file, anchor)
            if name in ("README.md", "papers.md"):
                linked.add(target.name)
    assert set(PAGES) - linked == {"README.md"}
