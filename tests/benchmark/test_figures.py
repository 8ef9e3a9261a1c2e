"""One command remakes a page's figures, and goes on where it was stopped."""

import re

import pytest

from tests.support import ROOT
from vitamon.benchmark.page_commands import commands_on
from vitamon.cli.figures import run
from vitamon.errors import VitamonError

PAGE = """# Results

```sh
WHO="two people"
```

## First

```sh
echo ran >> count.txt && echo "| $WHO |" \\
    "1 |"    # a comment
```

```python
print("no command")
```

## Second

```sh
# no heading
test -e mended
echo "| last |"
```
"""


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for name, text in {"docs/results.md": PAGE, "vitamon/code.py": "x = 1", "conf/train.yaml": ""}.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text)
    monkeypatch.setenv("VITAMON_REAL_DATA", str(tmp_path))
    return tmp_path


def test_only_what_failed_is_run_again_until_the_code_changes(checkout, capfd):
    assert (run([], checkout), "test -e mended" in capfd.readouterr().err) == (2, True)
    (folder,) = (checkout / "figures").iterdir()
    shown = (folder / "figures.md").read_text()
    assert re.search(r"## First.*\| two people \| 1 \|.*## Second.*Not run yet: `test -e mended`.*\| last", shown, re.S)

    (folder / "mended").touch()
    assert (run([], checkout), (folder / "count.txt").read_text()) == (0, "ran\n")
    assert "Not run yet" not in (folder / "figures.md").read_text()

    (checkout / "vitamon/code.py").write_text("x = 2")
    assert run(["First"], checkout) == 0
    (fresh,) = set((checkout / "figures").iterdir()) - {folder}
    assert ((fresh / "count.txt").read_text(), (fresh / "figures.md").read_text().count("Not run yet")) == ("ran\n", 2)


def test_an_unknown_heading_and_missing_recordings_are_named(checkout, monkeypatch):
    with pytest.raises(VitamonError, match="'Third', only under: First; Second"):
        run(["Third"], checkout)
    monkeypatch.delenv("VITAMON_REAL_DATA")
    with pytest.raises(VitamonError, match="VITAMON_REAL_DATA"):
        run([], checkout)


def test_every_table_of_the_results_page_has_a_command():
    page = (ROOT / "docs/results.md").read_text()
    with_tables = {part.partition("\n")[0] for part in re.split(r"(?m)^#+ ", page) if "\n|---" in part}
    assert set() < with_tables <= {command.section for command in commands_on(page)}
