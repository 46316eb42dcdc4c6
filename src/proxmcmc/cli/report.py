"""One page that needs no other file and no network. Its one script sorts and searches tables."""

import base64
import hashlib
import io
import warnings
from importlib import resources
from typing import Any

import jinja2
import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from proxmcmc.cli import output, ranking
from proxmcmc.cli.findings import NOTABLE, findings, notable
from proxmcmc.cli.headline import headline, rows_used
from proxmcmc.posterior.diagnostics import LARGEST_R_HAT
from proxmcmc.posterior.plots.agreement import Agreement, Filled
from proxmcmc.posterior.plots.figure import picture_of
from proxmcmc.posterior.plots.style import Picture
from proxmcmc.posterior.result import Result

_MOST_ROWS = 5000


def as_html(result: Result, summary: pd.DataFrame) -> str:
    level, listed = result.remarks.level, notable(summary, result)
    shown, in_order = ranking.at_most(_MOST_ROWS, listed, result), ranking.keeps_its_order(result)
    shown = (
        listed[listed.index.isin(shown.index)]
        if in_order
        else ranking.strongest_first(shown, result)
    )
    heading, *rows = output.summary_cells(shown, result, level, ranking.ratio_of(result))
    checked, agreement = result.draws.diagnose(), _agreement(result)
    gravest = result.remarks.reading.get("gravest")
    script = resources.files("proxmcmc.cli").joinpath("report.js").read_text("utf-8")
    templates = jinja2.Environment(loader=jinja2.PackageLoader("proxmcmc.cli", ""), autoescape=True)
    return templates.get_template("report.html").render(
        kind=result.kind,
        remarks=result.remarks,
        headline=headline(result),
        rows_used=rows_used(result),
        verdict=output.verdict(result),
        problems=result.problems(),
        r_hat=checked["r_hat"].max(),
        excused=checked["r_hat"].max() > LARGEST_R_HAT and result.draws.unmixed.empty,
        ess=checked[["ess_bulk", "ess_tail"]].min(axis=None),
        checked=checked["r_hat"].notna().any(),
        level=f"{100 * level:g}%",
        picture=_picture(picture_of(result, "auto"), level),
        agreement=agreement and _picture(agreement, level),
        traces=_picture(picture_of(result, "trace"), level),
        heading=heading,
        rows=rows,
        in_order=in_order,
        ratio=ranking.ratio_of(result),
        total=len(listed),
        unlikely=len(summary) - len(listed),
        notable=NOTABLE,
        found=findings(result, level),
        gravest=gravest,
        cautions=[x for x in (*result.remarks.warnings, *result.checks) if x != gravest],
        loo=result.loo and result.loo.in_words(),
        sampling=result.describe(),
        run=result.run,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _agreement(result: Result) -> Picture | None:
    kind: Any = result.kind
    if "cells" in result.draws.kept:
        return Filled(result.draws.kept["cells"], result.draws.mean("matrix"))
    if not hasattr(kind, "family") or result.loo is None or result.loo.points is None:
        return None  # a trend's own picture has its data
    return Agreement(
        kind.kind_of_response, *result.loo.points, kind.response, kind.classes, result.loo.doubtful
    )


def _picture(picture: Picture, level: float) -> dict[str, Any]:
    """As SVG with live text, so that the reader's fonts show names in any script."""
    (grid, size), stream = picture.layout(), io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(size, layout="constrained")
        caption = picture.draw(np.ravel(figure.subplots(*grid)), level)
        figure.savefig(stream, format="svg", dpi=130, bbox_inches="tight")
    return {"svg": base64.b64encode(stream.getvalue()).decode(), "caption": caption}
