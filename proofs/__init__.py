"""Claims, the prover, certificates and their checker."""

from .certificates import check
from .proof import Proof
from .prover import prove

__all__ = ["Proof", "check", "prove"]
