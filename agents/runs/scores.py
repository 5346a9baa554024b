"""A validation's scores in words."""

import math
from collections.abc import Mapping


def score_text(record: Mapping[str, float]) -> str:
    """Return the chief score of a row of progress.csv, such as "validation ratio 0.712"."""
    if "validation_ratio" in record:
        ratio, worst = record["validation_ratio"], record["validation_worst_ratio"]
        of_a_mix = "" if math.isclose(ratio, worst) else f" (worst {worst:.3f})"
        return f"validation ratio {ratio:.3f}{of_a_mix}"
    if "validation_gap" in record:
        return f"validation gap {record['validation_gap']:z,.2%}"
    return f"validation loss {record['validation_loss']:.4g}"
