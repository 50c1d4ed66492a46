"""The paper's equations, as printed and as derived, and the ledger that compares the two."""
