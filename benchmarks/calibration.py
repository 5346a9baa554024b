"""Our coupling loss and SINR beside 3GPP's large-scale calibration, and the time of a draw."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.common import REPORT_SEED, milliseconds, print_table, report_networks, timed
from femto_gym import Network, Scenario
from femto_gym.arrays import Floats
from femto_gym.drawing.style import PALETTE

PERCENTILES = np.array([5, 25, 50, 75, 95])  # from the worst user to the best
MEASURES = ("Coupling loss", "SINR")
# In dB: the mean over the companies in 3GPP's R1-165974, at 6 GHz.
REFERENCE = {
    "uma": ((150.4, 133.9, 120.3, 106.1, 86.0), (-9.5, 0.4, 5.8, 14.0, 24.7)),
    "umi": ((142.3, 125.8, 112.2, 96.2, 74.8), (-7.0, 0.5, 5.5, 13.1, 23.9)),
    "inh": ((71.1, 66.2, 59.3, 52.1, 45.0), (-4.4, -1.3, 3.0, 10.0, 17.9)),
}
_NETWORKS = 200


def strongest_links(scenario: Scenario, networks: list[Network]) -> tuple[Floats, Floats]:
    """Return the coupling loss and the SINR of every user's strongest link, in dB."""
    received_dbm = np.array([network.received_dbm for network in networks])
    sinr = scenario.band.sinr(received_dbm).max(axis=1)
    loss_db = scenario.macro_power_dbm - received_dbm.max(axis=1)
    return loss_db.ravel(), 10 * np.log10(sinr.ravel())


def percentiles(loss_db: Floats, sinr_db: Floats) -> Floats:
    """Return both measures at `PERCENTILES`, laid out as an entry of `REFERENCE`."""
    return np.array(
        [np.percentile(loss_db, 100 - PERCENTILES), np.percentile(sinr_db, PERCENTILES)]
    )


def plot(samples: dict[str, tuple[Floats, Floats]], path: Path) -> None:
    figure = Figure((9, 3.6), dpi=100, layout="constrained")
    shares = np.linspace(0.2, 99.8, 300)
    for column, ax in enumerate(figure.subplots(1, 2, sharey=True)):
        for (name, measures), colour in zip(samples.items(), PALETTE, strict=False):
            ax.plot(np.percentile(measures[column], shares), shares, color=colour, label=name)
            below = PERCENTILES if column else 100 - PERCENTILES
            ax.plot(REFERENCE[name][column], below, "o", color=colour, mec="black", ms=5)
        ax.plot([], [], "o", color="white", mec="black", ms=5, label="3GPP")
        ax.set(xlabel=f"{MEASURES[column]} (dB)", ylim=(0, 100))
        ax.grid(alpha=0.3)
        ax.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("Users below (%)")
    figure.axes[1].legend(frameon=False, loc="lower right")
    figure.savefig(path)


def main(picture: Path) -> None:
    scenarios = {name: Scenario.preset(name) for name in REFERENCE}
    samples = {
        name: strongest_links(scenario, report_networks(scenario, _NETWORKS))
        for name, scenario in scenarios.items()
    }
    rows = [
        [
            f"`{name}`",
            measure,
            *(f"{a:.1f} ({a - b:+z.1f})" for a, b in zip(ours, theirs, strict=True)),
        ]
        for name, sample in samples.items()
        for measure, ours, theirs in zip(
            MEASURES, percentiles(*sample), REFERENCE[name], strict=True
        )
    ]
    print_table(["Preset", "dB", *(f"{share}%" for share in PERCENTILES)], rows)
    plot(samples, picture)
    seconds = [timed(scenarios["uma"].sample, REPORT_SEED + k)[1] for k in range(_NETWORKS)]
    print(f"\nThe median uma network is drawn in {milliseconds(float(np.median(seconds)))} ms.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
