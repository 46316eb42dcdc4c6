"""Kinds of response. Each is one file, and an entry here."""

from proxmcmc.families.base import Family
from proxmcmc.families.binomial import Binomial
from proxmcmc.families.cox import Cox
from proxmcmc.families.gaussian import Gaussian
from proxmcmc.families.multinomial import Multinomial
from proxmcmc.families.negative_binomial import NegativeBinomial
from proxmcmc.families.ordinal import Ordinal
from proxmcmc.families.poisson import Poisson
from proxmcmc.families.student_t import StudentT

_KINDS = Gaussian, Binomial, StudentT, Poisson, NegativeBinomial, Multinomial, Ordinal, Cox
FAMILIES: dict[str, Family] = {family.name: family() for family in _KINDS}
