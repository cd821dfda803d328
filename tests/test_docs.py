"""The manual's examples run, and its attribute table is the code's."""

import re
from pathlib import Path

import pytest

import rivernet as rn
from rivernet.network.attributes import ATTRIBUTES

ROOT = Path(__file__).parents[1]
PAGES = {
    p.name: p.read_text("utf-8") for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


def examples(language):
    return [
        pytest.param(code, id=name)
        for name, text in PAGES.items()
        for code in re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    ]


@pytest.mark.parametrize("code", examples("python"))
def test_python_examples(code):
    names = {"__name__": __name__}
    exec(code, names)
    assert names["rn"] is rn


@pytest.mark.parametrize("code", examples("toml"))
def test_species_examples(code, tmp_path):
    (tmp_path / "species.toml").write_text(code)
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
