"""The files that let a reader check a report's verdicts."""

import json

from ..proofs import Proof


def as_json(content: object) -> str:
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def certificate_files(name: str, proof: Proof) -> dict[str, str]:
    """certificates/NAME.json, and the SMT-LIB problem if Z3 settled the claim. Nothing for an undecided claim."""
    files = {} if proof.certificate is None else {f"certificates/{name}.json": as_json(proof.certificate)}
    return files | ({f"certificates/{name}.smt2": proof.smtlib} if proof.smtlib else {})
