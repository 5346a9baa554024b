"""The machinery behind the LP-based policies, `local_search` and `exact`. It works on arrays."""
