"""Claims, the prover, certificates and their checker."""
