"""A regression under an epigraph prior, which shrinks every coefficient."""

from collections.abc import Callable

import numpy as np

from proxmcmc._core.distributions import Normal
from proxmcmc._core.tracing import Values
from proxmcmc.analyses import engines
from proxmcmc.analyses.baselines import Baselines
from proxmcmc.analyses.few_effects import find_few_effects, misleading
from proxmcmc.analyses.flat_directions import default_alpha
from proxmcmc.analyses.gaps import Imputation
from proxmcmc.analyses.outcomes import GaussianOutcome, outcome_of, standardised
from proxmcmc.analyses.priors import Priors
from proxmcmc.analyses.structures import Structure
from proxmcmc.families.base import WEAK_SCALE
from proxmcmc.model.likelihoods.glm import GeneralizedLinear
from proxmcmc.model.model import Model
from proxmcmc.model.parameters import Real
from proxmcmc.model.terms import Constraint, Prior
from proxmcmc.penalties._each_row import PenaltyOfRows
from proxmcmc.posterior.draws import Draws, Labels
from proxmcmc.posterior.kinds.regression import Regression
from proxmcmc.posterior.responses import Responses
from proxmcmc.posterior.result import Result
from proxmcmc.posterior.run import Run
from proxmcmc.running.settings import Settings
from proxmcmc.sets._each_row import SetOfRows

# Gives the draws of coef and gamma as the user is to see them.
Arrange = Callable[[np.ndarray, np.ndarray], Values]


class ShrunkFit:
    """States the `model`, and restores its draws. `sources` name the table's column for each of the
    design's X, and then of its Z."""

    def __init__(
        self,
        baselines: Baselines,
        data: Responses,
        structure: Structure,
        priors: Priors,
        imputation: Imputation | None = None,
        sources: tuple[list[str], list[str]] = ([], []),
    ) -> None:
        self._design = design = baselines.design
        self._family, self._imputation, self._imputer = data.family, imputation, None
        y, offset, _, scale = standardised(data, design)
        statement = structure.state(design, scale / design.scales)
        self._wide, (penalty, sets) = baselines.shrunk(statement, scale / design.scales)
        wide, self._constrained = self._wide.design, bool(sets)
        self._outcome = outcome = outcome_of(wide, data, priors, imputation is not None)
        terms = list(outcome.priors)
        if not data.family.simple and len(penalty._bind(wide.shape)._null_space(wide.shape)):
            least = np.sqrt(wide.mean_squares(wide.X[:, wide.X.any(axis=0)]).min())
            terms.append(Prior("coef", Normal(scale=WEAK_SCALE / least)))
        if outcome.classes:
            penalty, sets = PenaltyOfRows(penalty), [SetOfRows(each) for each in sets]
        alpha = default_alpha(design, data, *statement, priors)
        self.model = Model(
            params={"coef": Real((*outcome.classes, *wide.shape)), **outcome.params},
            log_likelihood=outcome.likelihood,
            priors=[
                *terms,
                priors.epigraph("coef", penalty, alpha),
                *(Constraint("coef", each) for each in sets),
            ],
        )
        if imputation is not None:
            table, names = (
                np.vstack([wide.X.T, wide.free().T]),
                [*sources[0], *wide.copied, *sources[1]],
            )
            self._imputer = imputation.imputer(table, names, y, offset)
            outcome = GaussianOutcome(wide, data, priors) if data.family.conjugate else outcome
        few = find_few_effects(outcome, wide)
        self._few = few if few is not None and structure.can_select(design) else None

    def sampled(
        self, kind: Regression, arrange: Arrange, labels: dict[str, Labels], settings: Settings
    ) -> Result:
        def finish(values: Values, run: Run) -> Result:
            outcome = self._outcome
            linear, own = outcome.split(values, np.random.default_rng(run.seed))
            linear["coef"] = self._wide.as_contrasts(values["coef"])
            if outcome.classes and not self._constrained:  # the data say nothing of their mean
                linear["coef"] = linear["coef"] - linear["coef"].mean(axis=2, keepdims=True)
            draws = self._design.restore(linear, outcome.centre, outcome.scale)
            shown = arrange(draws["coef"], draws["gamma"])
            shown |= self._family.reported(draws["intercept"], linear.get("others", np.zeros(0)))
            shown |= {**own, "alpha": values["alpha"]}
            doubts = misleading(self._few, values["coef"])
            return Result(Draws(shown, labels), run, kind, self._completed(values), checks=doubts)

        return engines.draw(self.model, settings, finish, imputer=self._imputer)

    def _completed(self, values: Values) -> Responses | None:
        if self._imputation is None or self._imputer is None:
            return None
        last, likelihood = {name: x[-1, -1] for name, x in values.items()}, self._outcome.likelihood
        assert isinstance(likelihood, GeneralizedLinear)
        return self._imputation.completed(self._imputer, likelihood.slopes(last), last)
