"""The manual's examples run, its tables are current, and its links lead somewhere."""

import re
import shlex
import sys
from pathlib import Path

import pytest

from pulsedesigner.cli import main, window
from scripts.update_docs import pages, updated

BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
TEXTS = {page: page.read_text("utf-8") for page in pages()}


def each_page(having):
    chosen = [page for page, text in TEXTS.items() if re.search(having, text)]
    return pytest.mark.parametrize("page", chosen, ids=[page.name for page in chosen])


def commands(block):
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines())
    return [words[1:] for words in lines if words[:1] == ["pulsedesigner"]]


def run_command(words, capsys):
    words, redirection = (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)
    capsys.readouterr()
    status = main(words)
    printed = capsys.readouterr()
    assert status == 0, f"pulsedesigner {shlex.join(words)}: {printed.err}"
    if redirection:
        Path(redirection).write_text(printed.out, "utf-8")


@each_page(having=BLOCK)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    # The arguments are still parsed, but no window opens and the user's menu is left alone.
    monkeypatch.setattr(window.command, "callback", lambda **_: None)
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(TEXTS[page]):
        language, source = block.groups()
        if language == "python":
            line_offset = "\n" * TEXTS[page].count("\n", 0, block.start(2))
            exec(compile(line_offset + source, str(page), "exec"), namespace)
        else:
            for words in commands(source):
                run_command(words, capsys)


@each_page(having="<!-- options: ")
def test_tables_are_current(page):
    assert TEXTS[page].count("<!-- options: ") == TEXTS[page].count("<!-- /options -->")
    assert TEXTS[page] == updated(TEXTS[page]), "run: python -m scripts.update_docs"


@each_page(having=r"\]\(")
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", TEXTS[page], flags=re.DOTALL)
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_a_stale_table_is_made_anew():
    page = "Before\n<!-- options: msso lsmp -->\nstale\n<!-- /options -->\nAfter\n"
    fresh = updated(page)
    assert "stale" not in fresh
    assert "| `sparsity` |" in fresh
    assert fresh.startswith("Before\n")
    assert fresh.endswith("<!-- /options -->\nAfter\n")
    assert updated(fresh) == fresh
