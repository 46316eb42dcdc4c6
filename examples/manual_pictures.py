"""Redraw the pictures of the manual, by running their code."""

import re
from pathlib import Path

import matplotlib.pyplot as plt

docs = Path(__file__).parents[1] / "docs"
for page in ("examples.md", "selection.md", "studies.md", "networks.md"):
    names, text = {}, (docs / page).read_text("utf-8")
    for code, picture in re.findall(
        r"```python\n(.*?)```\s+(?:!\[.*?\]\((.*?)\))?", text, re.DOTALL
    ):
        exec(code, names)
        if picture:
            plt.savefig(docs / picture, dpi=80)
            plt.close()
