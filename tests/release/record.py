"""Record what a release does, for the tests here to hold later versions to.

Run it from `tests/` with that release installed, never with the version under test:

    python -m release.record
"""

import gzip
import json
import pickle
import tempfile
import warnings
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from release import cases
from sklearn.base import clone

import proxmcmc as px
from problems import l1_prior, regression_model
from proxmcmc.cli import main


def estimators():
    """Between them they hold every distribution, and penalties, sets and samplers."""
    return {
        "lasso": px.Lasso(
            alpha_prior=px.Gamma(shape=2, rate=1), sigma2_prior=px.InverseGamma(shape=2, scale=1)
        ),
        "lasso-of-arrays": px.Lasso(fit_intercept=False, standardize=False),
        "group": px.GroupLasso(
            groups={"a": "x", "b": "x", "site": "z"}, alpha_prior=px.HalfCauchy(scale=2)
        ),
        "constrained": px.ConstrainedLasso(A={"a": 1, "c": 2}, b=0.5),
        "compositional": px.CompositionalLasso(covariates=["site"], pseudocount=0.5),
        "poisson": px.PenalizedRegressor(
            family="poisson",
            penalty=px.penalties.L1([1.0, 2.0]),
            constraints=[px.sets.NonNegative()],
            unpenalized=["c"],
            alpha_prior=px.Exponential(rate=1),
            sampler=px.samplers.NUTS(target_accept=0.9),
        ),
        "negative-binomial": px.PenalizedRegressor(family="negative_binomial"),
        "student-t": px.PenalizedRegressor(
            family="student_t", penalty=px.penalties.SortedL1(), sampler=px.samplers.HMC()
        ),
        "classifier": px.PenalizedClassifier(unpenalized=["dose"]),
        "matrix": px.MatrixRegression(rank=1, smoothing=0.01),
        "trend": px.TrendFilter(shape="increasing"),
        "graph": px.GraphicalLasso(),
        "factor": px.MatrixCompletion(),
        "nuclear": px.MatrixCompletion(method="nuclear"),
    }


def parts():
    """Every penalty, set and sampler that holds no function of the user's."""
    penalties, sets, samplers = px.penalties, px.sets, px.samplers
    return [
        *(penalties.L1([1, 2, 3]), penalties.GroupL2(["x", "x", "z"]), penalties.SortedL1()),
        *(penalties.TotalVariation(), penalties.Nuclear(), penalties.OffDiagonalL1()),
        *(sets.Affine([1, 1, 1], 1), sets.Box(-0.5, 0.5), sets.NonNegative(), sets.Simplex(2)),
        *(sets.Monotone(), sets.Polyhedron([[1, 1, 0]], -1), sets.Ball(0.5), sets.Rank(1)),
        *(samplers.NUTS(max_tree_depth=6), samplers.HMC(), samplers.MALA(thin=3)),
        *(samplers.MYULA(step_size=0.1), samplers.SKROCK(stages=5)),
    ]


def write(name, entries):
    """One line for each entry."""
    lines = (
        f"{json.dumps(key)}:{json.dumps(entry, separators=(',', ':'), ensure_ascii=False)}"
        for key, entry in entries.items()
    )
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    (cases.FIXTURES / f"{name}.json").write_text(text, encoding="utf-8")


def keep(name, item):
    (cases.FIXTURES / f"{name}.pickle").write_bytes(pickle.dumps(item))


def as_lists(answers):
    def flat(array):
        if array.dtype.kind == "f":
            return [float(f"{x:.10g}") for x in array.ravel()]
        return array.astype(str).ravel().tolist()

    return {name: flat(np.asarray(answer)) for name, answer in answers.items()}


def record_layouts():
    fits = {
        name: clone(estimator).set_params(**cases.SHORT).fit(*data)
        for name, (estimator, data) in cases.DEFAULT_FITS.items()
    }
    write("layouts", {name: cases.layout(fit) for name, fit in fits.items()})


def record_pickles(model, posterior):
    found = {}
    for name, estimator in estimators().items():
        X, y, keywords = data = cases.PICKLED_DATA[name]
        keep(name, estimator.set_params(**cases.SHORT).fit(X, y, **keywords))
        found[name] = {
            "answers": as_lists(cases.estimator_answers(estimator, *data)),
            "layout": cases.layout(estimator),
            "parameters": {key: repr(x) for key, x in estimator.get_params().items()},
        }
    keep("unfitted", px.Lasso(alpha_prior=px.InverseGamma(shape=3, scale=2), **cases.SHORT))
    keep("model", model)
    keep("posterior", posterior)
    keep("parts", parts())
    found["posterior"] = as_lists(cases.posterior_answers(posterior))
    found["model"] = as_lists(px.map_estimate(model))
    found["parts"] = [[type(part).__name__, repr(part)] for part in parts()]
    found["effects"] = as_lists(cases.effects(parts()))
    write("pickles", found)


def record_saved(posterior, folder):
    commands = {
        "compositional": (cases.labels, "compositional --covariates site"),
        "regression": (cases.y, "lasso --offset exposure --unpenalized b,dose"),
        "matrix": (cases.y, "matrix-regression --shape 2 3 --covariates a --level 0.9"),
        "trend": (cases.y, "trend"),
    }
    files, found = {"model": folder / "sampled.nc"}, {}
    posterior.save(files["model"])
    for name, (response, command) in commands.items():
        table = folder / "table.csv"
        cases.SAVED_TABLES[name].join(response).to_csv(table, index=False)
        short = f"--response {response.name} --chains 2 --draws 10 --warmup 30 --seed 0"
        arguments = [*command.split(), str(table), *short.split(), "--out", str(folder / name)]
        result = CliRunner().invoke(main, arguments)
        files[name] = folder / name / "posterior.nc"
        assert files[name].exists(), result.output
    for name, file in files.items():
        (cases.FIXTURES / f"{name}.nc.gz").write_bytes(gzip.compress(file.read_bytes(), mtime=0))
        answers = as_lists(cases.posterior_answers(px.load(file)))
        found[name] = {"answers": answers, "printed": cases.printed(name, file)}
    write("saved", found)


def record():
    cases.FIXTURES.mkdir(exist_ok=True)
    write("interface", cases.interface())
    model = regression_model(
        cases.X.to_numpy(),
        cases.y.to_numpy(),
        l1_prior(),
        px.Prior("beta", px.Normal(scale=3)),
        px.Constraint("beta", px.sets.Box(-2, 2), smoothing=0.01),
    )
    posterior = px.sample(model, chains=2, draws=10, warmup=30, seed=0, progress=False)
    with tempfile.TemporaryDirectory() as folder:
        record_saved(posterior, Path(folder))
    record_pickles(model, posterior)
    record_layouts()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record()
