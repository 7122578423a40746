"""What is known of each model, worked out without tarry, beside what tarry finds.

The known values are those of the differential equations, so each allowance covers the error of the
grid. The numbers are the parameters in the model files.
"""

import cmath
import math
from dataclasses import dataclass
from typing import Callable

from .runner import Runner


@dataclass
class Fact:
    text: str
    known: float
    found: float
    within: float

    @property
    def holds(self) -> bool:
        return abs(self.found - self.known) <= self.within


def zero_of(function: Callable[[float], float], low: float, high: float) -> float:
    if function(low) * function(high) > 0:
        raise ValueError(f"no change of sign between {low} and {high}")
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if function(low) * function(middle) <= 0 else (middle, high)
    return low


def hopf_delay(decay: float, feedback: float) -> float:
    """At which u' = -decay u - feedback u(t - tau) starts to oscillate."""
    return math.acos(-decay / feedback) / math.sqrt(feedback**2 - decay**2)


def front_speed(limit: float, steepness: float, dimension: int, first: float, last: float) -> float:
    """The mean between two times. A front that its leading edge exp(-steepness x) pulls along
    falls behind by (dimension + 2)/(2 steepness) log(t)."""
    return limit - (dimension + 2) / (2 * steepness) * math.log(last / first) / (last - first)


def hutchinson(runner: Runner) -> list[Fact]:
    found = runner.threshold("r=0.1:0.3 --set steady.u=0")
    return [Fact("the least `r` that survives, 2π²D", 2 * math.pi**2 * 0.01, found, 1e-4)]


def fisher_front(runner: Runner) -> list[Fact]:
    return [Fact("the speed 2 − 3/(2t), from t = 40 to 60", front_speed(2, 1, 1, 40, 60),
                 runner.slope("front", 40, 60), 0.01)]


def epidemic(runner: Runner) -> list[Fact]:
    diffusion, beta, gamma, tau = 0.5, 1.5, 0.5, 1

    def speed(steepness: float) -> float:
        """Of the leading edge exp(rate t - steepness x)."""
        return zero_of(lambda rate: diffusion * steepness**2 + beta * math.exp(-rate * tau)
                       - gamma - rate, 0, 10) / steepness

    slowest = zero_of(lambda steepness: speed(steepness + 1e-5) - speed(steepness - 1e-5), 0.5, 3)
    spared = zero_of(lambda share: math.log(share) + beta / gamma * (1 - share), 1e-3, 0.5)
    return [Fact("the speed of the ring, from t = 40 to 60",
                 front_speed(speed(slowest), slowest, 2, 40, 60), runner.slope("radius", 40, 60),
                 0.01),
            Fact("the share S that is spared, from log S = 3(S − 1)", spared,
                 runner.result("run")["observe"]["spared"], 1e-3)]


def turing_spots(runner: Runner) -> list[Fact]:
    # With no delay the reaction's Jacobian is [[0.8, 1], [-1.8, -1]], and a root at zero does not
    # feel a delay. The box is cut to half of the first wave that grows.
    ratio = zero_of(lambda d: (0.8 * d - 1)**2 - 4 * d, 2, 20)
    box = f"--set L={math.pi * ratio**0.25} --set domain.cells=12"
    return [Fact(f"the least `d` with a pattern, at `tau` = {tau}", ratio,
                 runner.threshold(f"d=7:10 --set tau={tau} {box}"), 1e-3) for tau in (0, 0.25)]


def ginzburg_landau(runner: Runner) -> list[Fact]:
    return [Fact("the power in step, 1 + `mu`", 1.6, runner.result("run")["observe"]["power"],
                 1e-4)]


def swift_hohenberg(runner: Runner) -> list[Fact]:
    # Two roots meet at zero there, so rounding counts with its square root, more on a fine grid.
    return [Fact("the `alpha` at which it starts to move, 1/`tau`", 0.2,
                 runner.threshold("alpha=0.15:0.24 --set domain.cells=128"), 1e-5)]


def predator_memory(runner: Runner) -> list[Fact]:
    def delay_factor(frequency: float) -> complex:
        """What exp(-z tau) must be for the wave cos(x) exp(z t), with z = i frequency."""
        z = 1j * frequency
        return -((z + 0.6 + 1 / 3) * (z + 0.8) + 0.1 / 3) / (0.1 * 5 * 2.5)

    frequency = zero_of(lambda w: abs(delay_factor(w)) - 1, 0, 2)
    known = -cmath.phase(delay_factor(frequency)) % math.tau / frequency
    return [Fact("the `tau` at which the wave cos(x) starts to grow", known,
                 runner.threshold("tau=2:2.9"), 1e-3)]


def blowflies(runner: Runner) -> list[Fact]:
    return [Fact("the `tau` at which cycles begin, 2π/√27", hopf_delay(1, 2),
                 runner.threshold("tau=1:2"), 1e-7)]


def thermostat(runner: Runner) -> list[Fact]:
    def hunting_gain(tau: float) -> float:
        def gain(frequency: float) -> complex:
            z = 1j * frequency
            return -cmath.sqrt(z) * cmath.sinh(math.pi * cmath.sqrt(z)) * cmath.exp(z * tau)
        return gain(zero_of(lambda w: gain(w).imag, 0.3, 1.5)).real

    return [Fact(f"the `beta` at which it hunts, at `tau` = {tau}", hunting_gain(tau),
                 runner.threshold(f"beta=1:8 --set tau={tau}"), 1e-3) for tau in (0, 1)]


def mackey_glass(runner: Runner) -> list[Fact]:
    return [Fact("the `tau` at which cycles begin, acos(−1/4)/√0.15", hopf_delay(0.1, 0.4),
                 runner.threshold("tau=2:8"), 1e-7)]


def laser(runner: Runner) -> list[Fact]:
    alpha, pump, eta, tau = 4, 0.1, 0.0005, 100
    shift = zero_of(lambda w: w + eta * (math.sin(w * tau) + alpha * math.cos(w * tau)), -0.01, 0)
    carriers = -eta * math.cos(shift * tau)
    found = runner.result(f"run --set eta={eta} --set solver.rtol=1e-9")["observe"]["intensity"]
    return [Fact(f"the intensity of the steady beam, at `eta` = {eta}",
                 (pump - carriers) / (1 + 2 * carriers), found, 1e-7)]


def dosing(runner: Runner) -> list[Fact]:
    dose, interval, lag, absorption, clearance = 100, 8, 1.5, 0.9, 0.06

    def left_of_all_doses(rate: float) -> float:
        return math.exp(-rate * (interval - lag)) / -math.expm1(-rate * interval)

    found = runner.result("run --set events.tablet.at.count=100 --set time.end=400 "
                          "--set output.after=392")
    return [Fact("the mean level on a long course, `dose`/(`clearance`·`interval`)",
                 dose / (clearance * interval), found["statistics"]["blood"]["mean"], 1e-3),
            Fact("the level at each tablet then, a sum of geometric series",
                 dose * absorption / (absorption - clearance)
                 * (left_of_all_doses(clearance) - left_of_all_doses(absorption)),
                 found["observe"]["blood"], 1e-3)]


def neural_field(runner: Runner) -> list[Fact]:
    speed, synapse, length = 8, 0.4, 12
    wave_number = 4 * math.pi / length

    def mismatch(root: complex) -> complex:
        rates = [(height, decay + root / speed + turn * wave_number)
                 for height, decay in ((4, 0.5), (-8, 1.0)) for turn in (1j, -1j)]
        transform = sum(height * (1 - cmath.exp(-rate * length / 2)) / rate
                        for height, rate in rates)
        return root + 1 - cmath.exp(-root * synapse) * transform

    root = 3.5j
    for _ in range(30):
        root -= 1e-6 * mismatch(root) / (mismatch(root + 1e-6) - mismatch(root))
    found = runner.result("roots --count 1")["roots"][0]
    return [Fact("the growth rate of two waves round the ring", root.real, found["re"], 0.005),
            Fact("their angular frequency", root.imag, found["im"], 0.005)]


def keller_segel(runner: Runner) -> list[Fact]:
    # The wave cos(k x) has a root at zero where chi = (k² + r)(k² + 1)/k², whatever the delay. That
    # is least at k⁴ = r, and the box is cut to half of that wave.
    return [Fact(f"the least `chi` at which cells gather, (1 + √`r`)², at `r` = {r}",
                 (1 + math.sqrt(r))**2,
                 runner.threshold(f"chi=2:12 --set r={r} --set L={math.pi / r**0.25} "
                                  "--set domain.cells=16"), 1e-6) for r in (1, 4)]


def ages(runner: Runner) -> list[Fact]:
    brood, mortality, oldest = 8, 0.2, 15

    def offspring(rate: complex) -> complex:
        """Lotka's integral of fertility(x) exp(-(mortality + rate) x) over all ages."""
        decay = 1 + mortality + rate
        span = decay * oldest
        return brood / decay**3 * (1 - cmath.exp(-span) * (1 + span + span**2 / 2))

    def lifetime(rate: complex) -> complex:
        """The same integral without the fertility."""
        return (1 - cmath.exp(-(mortality + rate) * oldest)) / (mortality + rate)

    total = math.log(offspring(0).real)

    def delay_factor(frequency: float) -> complex:
        """What exp(-z tau) must be for a ripple exp(z t) in the births, with z = i frequency."""
        z = 1j * frequency
        return (offspring(z) / offspring(0) - 1) * lifetime(0) / (total * lifetime(z))

    frequency = zero_of(lambda w: abs(delay_factor(w)) - 1, 0, 1)
    return [Fact("the growth rate when rare, from Lotka's equation",
                 zero_of(lambda rate: offspring(rate).real - 1, 0, 2),
                 runner.result("roots --count 1 --set steady.u=0")["roots"][0]["re"], 1e-4),
            Fact("the steady total, log R₀ for R₀ young in an uncrowded life", total,
                 runner.result("roots --count 1")["steady"]["total"], 1e-4),
            Fact("the `tau` at which booms begin",
                 -cmath.phase(delay_factor(frequency)) % math.tau / frequency,
                 runner.threshold("tau=2.5:3.5 --set domain.cells=75"), 1e-3)]
