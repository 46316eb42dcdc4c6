"""Illustrations: the envelope of |x|, and three priors (Sections 2 and 4)"""

import numpy as np
from scipy import special, stats
from study import panels

import proxmcmc as px


def run(study):
    x, l1 = np.linspace(-3, 3, 601), px.penalties.L1()
    figure, (left, right) = panels(2)
    left.plot(x, np.abs(x), "k", label="|x|")
    gaps = []
    for smoothing in (0.25, 1, 2):
        near = l1.prox(x, smoothing)
        envelope = np.abs(near) + (x - near) ** 2 / (2 * smoothing)
        gaps.append(np.abs(envelope - special.huber(smoothing, x) / smoothing).max())
        for axes, curve in ((left, envelope), (right, near)):
            axes.plot(x, curve, label=f"λ = {smoothing}")
    left.set(title="Moreau-Yosida envelope", xlabel="x")
    right.set(title="Proximal map", xlabel="x")
    left.legend(frameon=False)
    study.save(figure, "envelope")
    study.report("largest gap between the envelope and Huber's function", f"{max(gaps):.0e}", "0")

    beta = np.linspace(-5, 5, 1000)
    figure, axes = panels(1, width=5.5)
    axes.plot(beta, stats.invgamma(2).sf(np.abs(beta)) / 2, label="epigraph, α ~ IG(1, 1)")
    axes.plot(beta, stats.laplace.pdf(beta), label="Laplace")
    horseshoe = np.exp(beta**2 / 2) * special.exp1(beta**2 / 2) / np.sqrt(2 * np.pi**3)
    axes.plot(beta, horseshoe, label="horseshoe")
    axes.set(xlabel="β", ylabel="prior density", ylim=(0, 0.7))
    axes.legend(frameon=False)
    study.save(figure, "priors")
    study.note("the paper does not state the scales of its three priors; ours are 1.")
