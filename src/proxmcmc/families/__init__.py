"""Kinds of response. Each is one file, and an entry here."""

from proxmcmc.families.base import Family
from proxmcmc.families.binomial import Binomial
from proxmcmc.families.gaussian import Gaussian
from proxmcmc.families.negative_binomial import NegativeBinomial
from proxmcmc.families.poisson import Poisson
from proxmcmc.families.student_t import StudentT

FAMILIES: dict[str, Family] = {
    family.name: family() for family in (Gaussian, Binomial, StudentT, Poisson, NegativeBinomial)
}
