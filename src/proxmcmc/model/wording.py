"""A model's priors, in sentences for a report."""

from collections.abc import Mapping, Sequence

from proxmcmc._core.distributions import Distribution
from proxmcmc.model.terms import Constraint, Epigraph, Penalty, Prior, Term


def priors_in_words(terms: Sequence[Term], subjects: Mapping[str, str]) -> list[str]:
    """`subjects` says what to call a parameter, if not by its name."""
    sentences = []
    for term in terms:
        subject = subjects.get(term.parameter, term.parameter)
        if isinstance(term, Epigraph):
            sentences.append(
                f"For {subject}, all values whose {term.penalty._in_words()} is at most "
                f"{term.name} are equally likely a priori. That bound is the penalty's strength. "
                f"It is learned from the data, under the prior {law_in_words(term.prior)}"
                f"{'' if term.normalized else ' times the volume of those values'}."
            )
        elif isinstance(term, Penalty):
            penalty = term.penalty._in_words()
            sentences.append(
                f"For {subject}, the {penalty} is penalised with strength {term.strength:.3g}."
            )
        elif isinstance(term, Constraint):
            sentences.append(f"A constraint holds for {subject}: {term.set._in_words()}.")
        elif isinstance(term, Prior):
            sentences.append(f"The prior on {subject} is {law_in_words(term.distribution)}.")
    return sentences


def law_in_words(law: Distribution) -> str:
    numbers = (f"{name}={x:.3g}" for name, x in vars(law).items() if not name.startswith("_"))
    return f"{type(law).__name__}({', '.join(numbers)})"
