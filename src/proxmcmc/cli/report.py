"""One page that needs no other file, no network and no scripts."""

import base64
import io
import warnings
from typing import Any

import jinja2
import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from proxmcmc.cli import output
from proxmcmc.cli.findings import NOTABLE, findings, notable
from proxmcmc.posterior.diagnostics import LARGEST_R_HAT
from proxmcmc.posterior.plots.figure import picture_of
from proxmcmc.posterior.result import Result

_MOST_ROWS = 5000


def as_html(result: Result, summary: pd.DataFrame) -> str:
    level = result.remarks.level
    listed = notable(summary, result)
    shown = (
        listed
        if len(listed) <= _MOST_ROWS
        else pd.concat([listed[: _MOST_ROWS - 10], listed[-10:]])
    )
    heading, *rows = output.summary_cells(shown, level)
    checked = result.draws.diagnose()
    templates = jinja2.Environment(loader=jinja2.PackageLoader("proxmcmc.cli", ""), autoescape=True)
    return templates.get_template("report.html").render(
        kind=result.kind,
        remarks=result.remarks,
        verdict=output.verdict(result),
        problems=result.problems(),
        r_hat=checked["r_hat"].max(),
        excused=checked["r_hat"].max() > LARGEST_R_HAT and result.draws.unmixed.empty,
        ess=checked[["ess_bulk", "ess_tail"]].min(axis=None),
        checked=checked["r_hat"].notna().any(),
        level=f"{100 * level:g}%",
        picture=_picture(result, "auto"),
        traces=_picture(result, "trace"),
        heading=heading,
        rows=rows,
        total=len(listed),
        unlikely=len(summary) - len(listed),
        notable=NOTABLE,
        found=findings(result, level),
        cautions=[*result.checks, *result.remarks.warnings],
        loo=result.loo and result.loo.in_words(),
        sampling=result.describe(),
        run=result.run,
    )


def _picture(result: Result, kind: str) -> dict[str, Any]:
    """As SVG with live text, so that the reader's fonts show names in any script."""
    picture, stream = picture_of(result, kind), io.BytesIO()
    grid, size = picture.layout()
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(size, layout="constrained")
        caption = picture.draw(np.ravel(figure.subplots(*grid)), result.remarks.level)
        figure.savefig(stream, format="svg", dpi=130, bbox_inches="tight")
    return {"svg": base64.b64encode(stream.getvalue()).decode(), "caption": caption}
