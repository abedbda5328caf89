"""What the claims about the companion models share."""

import re
from collections.abc import Mapping

from ..proof import Proof
from ..prover import prove


def about(ranges: Mapping[str, str], claim: str, *assume: str) -> Proof:
    """Decide a claim about only the variables that it names, so that a counterexample lists no others."""
    named = set(re.findall(r"\w+", " ".join((claim, *assume))))
    return prove(None, claim, assume=assume, variables={name: ranges[name] for name in ranges if name in named})
