"""The examples of the manual run, each page in one namespace."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import pytest

import o3

ROOT = Path(__file__).parents[2]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text())], ids=lambda p: p.name
)
def test_a_page(page, tmp_path):
    program = "\n".join(EXAMPLE.findall(page.read_text()))
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr


def test_the_docstring():
    assert doctest.testmod(o3) == (0, 5)


def test_the_core_needs_no_other_package():
    program = """
import sys
sys.modules.update(dict.fromkeys(["pandas", "numpy", "distributed", "tqdm", "typing_extensions"]))
import o3, o3.clips
env = o3.Env()
env.load_script("(defkind a n)")
env.insert_many("a", [{"n": 1}])
assert env.sweep([o3.fact("a", n=2)])[0].added == [o3.fact("a", n=2)]
"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
