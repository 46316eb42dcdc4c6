"""Made-up data, the fits made from them, and what is observed of each, by public names alone."""

import gzip
import inspect
import json
from pathlib import Path

import click
import jax
import numpy as np
import pandas as pd
from click.testing import CliRunner
from matplotlib.figure import Figure

import proxmcmc as px
from proxmcmc.cli import main

FIXTURES = Path(__file__).parent / "fixtures"
SHORT = {"chains": 2, "draws": 10, "warmup": 30, "random_state": 0, "progress": False}

# RandomState, because NumPy promises that its stream stays the same.
rng = np.random.RandomState(0)
X = pd.DataFrame(rng.normal(size=(24, 3)).round(2), columns=["a", "b", "c"])
y = pd.Series(X @ [1.0, 0.0, -0.5] + rng.normal(0, 0.5, 24), name="yield").round(2)
offset = rng.uniform(0, 1, 24).round(2)
counts = pd.Series(rng.poisson(np.exp(offset + X["a"] / 2)), name="count")
labels = pd.Series(np.where(y + rng.normal(size=24) > 0, "ill", "well"), name="state")
mixed = X.assign(
    site=["north", "south", "west"] * 8,
    dose=pd.Categorical(["low", "low", "high", "high"] * 6, ["low", "high"]),
    age=pd.cut(rng.uniform(20, 80, 24), [20, 40, 60, 80]),
)
parts = pd.DataFrame(rng.poisson(3, (24, 3)) + np.array([1, 0, 0]), columns=["p", "q", "r"])
parts_and_site = parts.assign(site=mixed["site"])
matrices = rng.normal(size=(24, 2, 3)).round(2)
places = np.arange(24) // 3
dates = pd.Series(np.datetime64("2020-01-01") + 7 * places, name="day")
holed = (X[:6] + y.to_numpy()[:6, None]).mask(np.eye(6, 3, dtype=bool))

# Each estimator with its default priors and sampler, and the arguments of its fit.
DEFAULT_FITS = {
    "lasso": (px.Lasso(), (X, y)),
    "group": (px.GroupLasso(groups=[0, 0, 1]), (X, y)),
    "constrained": (px.ConstrainedLasso(), (X, y)),
    "compositional": (px.CompositionalLasso(), (parts, y)),
    "compositional-binomial": (px.CompositionalLasso(), (parts, labels)),
    "gaussian": (px.PenalizedRegressor(), (X, y)),
    "student-t": (px.PenalizedRegressor(family="student_t"), (X, y)),
    "negative-binomial": (px.PenalizedRegressor(family="negative_binomial"), (X, counts)),
    "classifier": (px.PenalizedClassifier(), (X, labels)),
    "matrix": (px.MatrixRegression(), (matrices, y, X[["a"]])),
    "trend": (px.TrendFilter(), (places, y)),
    "graph": (px.GraphicalLasso(), (X,)),
    "factor": (px.MatrixCompletion(), (holed,)),
    "nuclear": (px.MatrixCompletion(method="nuclear"), (holed,)),
    "sapg": (px.MatrixCompletion(method="sapg"), (holed,)),
}

# For each pickled estimator: X, y, and the keywords of its fit and its predictions.
PICKLED_DATA = {
    "lasso": (mixed, y, {"offset": offset}),
    "lasso-of-arrays": (X.to_numpy(), y.to_numpy(), {}),
    "group": (mixed[["a", "b", "site"]], y, {}),
    "constrained": (X, y, {}),
    "compositional": (parts_and_site, labels, {}),
    "poisson": (X, counts, {"offset": offset}),
    "negative-binomial": (X, counts, {}),
    "student-t": (X, y, {}),
    "classifier": (mixed[["a", "dose", "age"]], labels, {}),
    "matrix": (matrices, y, {"Z": X[["a"]]}),
    "trend": (dates, y, {}),
    "graph": (X, None, {}),
    "factor": (holed, None, {}),
    "nuclear": (holed, None, {}),
}

# For each saved fit, the table that `proxmcmc predict` is given, if the fit can predict.
SAVED_TABLES = {
    "compositional": parts_and_site,
    "regression": mixed.drop(columns="age").assign(exposure=offset),
    "matrix": pd.DataFrame(matrices.reshape(24, 6), columns=list("stuvwx")).assign(a=X["a"]),
    "trend": dates.to_frame(),
    "model": None,
}


def recorded(name):
    return json.loads((FIXTURES / f"{name}.json").read_text(encoding="utf-8"))


def unpacked(name, folder):
    """The saved fits are kept compressed, since netCDF pads a small one tenfold."""
    path = folder / f"{name}.nc"
    path.write_bytes(gzip.decompress((FIXTURES / f"{name}.nc.gz").read_bytes()))
    return path


def interface():
    """For each public name and command, its arguments or flags. A property has none."""
    found = {}
    for module in (px, px.penalties, px.sets, px.samplers):
        for name in module.__all__:
            found |= _members(f"{module.__name__}.{name}", getattr(module, name))
    found["$ proxmcmc"] = _flags(main)
    context = click.Context(main)
    for name in main.list_commands(context):
        found[f"$ proxmcmc {name}"] = _flags(main.get_command(context, name))
    return found


def _members(path, item):
    if inspect.ismodule(item) or (inspect.isclass(item) and issubclass(item, Exception)):
        return {path: {}}
    made_by_the_library = item in (px.Posterior, px.SAPGResult)
    found = {path: {} if made_by_the_library else _arguments(item)}
    if item is px.SAPGResult:
        found |= {f"{path}.{name}": {} for name in inspect.get_annotations(item)}
    for base in reversed(item.__mro__) if inspect.isclass(item) else ():
        for name in vars(base):
            member = getattr(item, name, None)
            if name.startswith("_"):
                continue
            if inspect.isroutine(member) and member.__module__.startswith("proxmcmc"):
                found[f"{path}.{name}"] = _arguments(member)
            elif inspect.isroutine(member) and not name.endswith(("_request", "_routing")):
                found[f"{path}.{name}"] = {}  # its arguments are another library's to promise
            elif hasattr(member, "__get__") and not inspect.isroutine(member):
                found[f"{path}.{name}"] = {}
    return found


def _arguments(function):
    described = {}
    arguments = [x for x in inspect.signature(function).parameters.values() if x.name != "self"]
    for position, argument in enumerate(arguments):
        kind = argument.kind.description
        if argument.kind <= argument.POSITIONAL_OR_KEYWORD:
            kind += f" {position}"
        variadic = argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
        required = argument.default is argument.empty and not variadic
        default = "required" if required else "" if variadic else repr(argument.default)
        described[argument.name] = [kind, default]
    return described


def _flags(command):
    described, context = {}, click.Context(command, **main.context_settings)
    parameters = command.get_params(context)
    arguments = [x for x in parameters if isinstance(x, click.Argument)]
    for parameter in parameters:
        facts = parameter.to_info_dict()
        arity = 0 if facts.get("is_flag") else parameter.nargs
        default = "required" if parameter.required else repr(facts["default"])
        choices = sorted(facts["type"].get("choices", ()))
        names = parameter.opts + parameter.secondary_opts
        for name in [f"#{arguments.index(parameter)}"] if parameter in arguments else names:
            described[name] = [f"{arity}{'+' * parameter.multiple}", default, *choices]
    return described


def layout(fit):
    """All about a fitted estimator's results but their numbers."""
    posterior, table = fit.posterior_, fit.summary()
    fitted = [name for name in dir(fit) if name.endswith("_") and not name.startswith("_")]
    tree = posterior.to_datatree()
    return {
        "draws": [[name, *_form(x, 2)] for name, x in posterior.items()],
        "sample_stats": [[name, *_form(x, 2)] for name, x in posterior.sample_stats.items()],
        "attributes": {x: _form(getattr(fit, x)) for x in fitted if x != "posterior_"},
        "rows": table.index.tolist(),
        "columns": [table.index.name, *table.columns],
        "groups": {name: sorted(group.data_vars) for name, group in tree.children.items()},
    }


def _form(array, leading=0):
    return [np.asarray(array).dtype.kind, *np.shape(array)[leading:]]


def posterior_answers(posterior):
    table = posterior.summary()
    # The factor model's cells are products, whose rounding breaks a tie in the folded R-hat.
    table.loc[table.index.str.startswith("matrix"), "r_hat"] = np.nan
    answers = {"summary": table, "rows": table.index, "seed": posterior.seed}
    answers |= {f"interval of {name}": posterior.interval(name, 0.8) for name in posterior}
    answers |= {f"mean {name}": x.mean() for name, x in posterior.sample_stats.items()}
    return answers | {"smoothing": posterior.smoothing.to_numpy(float)}


def estimator_answers(fit, X, y, keywords):
    answers = posterior_answers(fit.posterior_)
    for name in dir(fit):
        if name.startswith("_") or name == "posterior_" or not hasattr(fit, name):
            continue
        if name in ("predict", "predict_proba", "predict_interval"):
            answers[name] = getattr(fit, name)(X, **keywords)[::4]
        elif name == "score":
            answers[name] = fit.score(X, y, **keywords)
        elif name.endswith("_interval"):
            answers[name] = getattr(fit, name)(0.9)
        elif name.endswith("_"):
            answers[name] = getattr(fit, name)
    return answers


def effects(parts):
    """Each penalty's value and each set's projection, at one point."""
    found, point = {}, X.to_numpy()[:3]
    for part in parts:
        name = type(part).__name__
        at = point if name in ("Nuclear", "OffDiagonalL1", "Rank") else point[0]
        for method in ("value", "project"):
            if hasattr(part, method):
                with jax.enable_x64(True):
                    found[name] = np.asarray(getattr(part, method)(at))
    return found


def assert_answers(found, expected):
    for name, values in expected.items():
        answer = np.asarray(found[name])
        if answer.dtype.kind == "f":
            np.testing.assert_allclose(answer.ravel(), values, rtol=1e-8, atol=1e-12, err_msg=name)
        else:
            assert answer.astype(str).ravel().tolist() == values, name


def assert_layout(found, expected):
    """Statistics, attributes and groups may be added."""
    for part in ("draws", "rows", "columns"):
        assert found[part] == expected[part]
    promised = [name for name, *_ in expected["sample_stats"]]
    assert [x for x in found["sample_stats"] if x[0] in promised] == expected["sample_stats"]
    assert {x: found["attributes"].get(x) for x in expected["attributes"]} == expected["attributes"]
    for group, names in expected["groups"].items():
        assert set(names) <= set(found["groups"][group])


def assert_plots(result, panels):
    """`result` is an estimator or a posterior."""
    figure = Figure()
    result.plot(ax=figure.subplots(panels))
    assert all(axes.has_data() for axes in figure.axes)


def run(*arguments):
    result = CliRunner().invoke(main, [str(x) for x in arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def printed(name, path):
    """What the commands print for a saved fit."""
    found = {"summary": run("summary", path)}
    if (table := SAVED_TABLES[name]) is not None:
        table[::5].to_csv(rows := path.with_suffix(".csv"), index=False)
        found["predict"] = run("predict", path, rows)
    return found
