"""The models of the gallery, and how each one's picture is made."""

from dataclasses import dataclass
from pathlib import Path
from typing import Callable

from . import facts
from .runner import Runner


@dataclass
class Exhibit:
    model: str
    """Under examples/."""
    facts: Callable[[Runner], list[facts.Fact]]
    plot: str
    """The options of tarry plot."""
    command: str = "run"
    """That makes the results to draw, without the model."""

    @property
    def name(self) -> str:
        return Path(self.model).stem


EXHIBITS = [
    Exhibit("hutchinson-2d.toml", facts.hutchinson, "--picture snapshots"),
    Exhibit("gallery/fisher-front.toml", facts.fisher_front, "--picture space-time"),
    Exhibit("gallery/epidemic.toml", facts.epidemic, "--picture snapshots --show I --from 10"),
    Exhibit("gallery/turing-spots.toml", facts.turing_spots, "--picture snapshots --show u"),
    Exhibit("gallery/ginzburg-landau.toml", facts.ginzburg_landau,
            "--picture space-time --show A_re"),
    Exhibit("gallery/swift-hohenberg.toml", facts.swift_hohenberg, "--picture space-time"),
    Exhibit("gallery/predator-memory.toml", facts.predator_memory, "--picture space-time"),
    Exhibit("blowflies.toml", facts.blowflies, "--picture bifurcation", "sweep --vary tau=1:2:21"),
    Exhibit("gallery/thermostat.toml", facts.thermostat, "--picture chart",
            "sweep --roots --count 1 --vary tau=0:3:16 --vary beta=0.5:6:12"),
    Exhibit("gallery/mackey-glass.toml", facts.mackey_glass, "--picture delay-portrait"),
    Exhibit("gallery/laser.toml", facts.laser,
            "--picture phase-portrait --show n --show intensity"),
    Exhibit("gallery/dosing.toml", facts.dosing, "--picture observations"),
    Exhibit("gallery/neural-field.toml", facts.neural_field, "--picture space-time"),
    Exhibit("gallery/keller-segel.toml", facts.keller_segel, "--picture space-time --show u"),
    Exhibit("gallery/ages.toml", facts.ages, "--picture space-time"),
]
