"""FSA's abundance functions, with R's signatures, labels and printing."""

from fsa_py.fsa.cap_hist import CapHist, capHistSum, is_CapHist
from fsa_py.fsa.convert import capHistConvert
from fsa_py.fsa.depletions import Depletion, depletion
from fsa_py.fsa.distributions import binCI, hyperCI, poiCI
from fsa_py.fsa.length_classes import lencat
from fsa_py.fsa.mr_closed import mrClosed
from fsa_py.fsa.mr_open import MrOpen, jolly, mrOpen
from fsa_py.fsa.multiple_census import MrClosed2
from fsa_py.fsa.removal_fit import Removal
from fsa_py.fsa.removals import removal
from fsa_py.fsa.single_census import MrClosed1
from fsa_py.fsa.stratified_census import stratified
from fsa_py.fsa.stratified_fit import Stratified
from fsa_py.fsa.tag_loss import DoubleTags, double_tags
from fsa_py.fsa.vectors import headtail, pcumsum, rcumsum

__all__ = [
    "CapHist",
    "Depletion",
    "DoubleTags",
    "MrClosed1",
    "MrClosed2",
    "MrOpen",
    "Removal",
    "Stratified",
    "binCI",
    "capHistConvert",
    "capHistSum",
    "depletion",
    "double_tags",
    "headtail",
    "hyperCI",
    "is_CapHist",
    "jolly",
    "lencat",
    "mrClosed",
    "mrOpen",
    "pcumsum",
    "poiCI",
    "rcumsum",
    "removal",
    "stratified",
]
