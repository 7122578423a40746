"""Times models with events and further kinds of equation, each beside a simpler twin.

Exits with 1 if one costs more than its bound allows.
"""

import argparse
import tempfile
from dataclasses import dataclass
from pathlib import Path

from common.commands import add_tarry_option, result_of
from common.tables import table
from measuring.measure import hardware
from measuring.options import positive
from measuring.targets import judged, report


@dataclass
class Pair:
    name: str
    model: str
    twin_name: str
    twin: str
    most: float
    """The bound on the ratio of their times."""


def doses(count: int) -> str:
    return f"""
[equations]
gut = "-gut"
blood = "gut(t - 0.37) - 0.2*blood"
[history]
gut = 0
blood = 0
[time]
end = {count + 1}
[events.dose]
at = {{ from = 1, every = 1, count = {count} }}
set = {{ gut = "gut + 1" }}
"""


def sheet(source: str) -> str:
    return f"""
[domain]
x = [0, 32]
y = [0, 32]
cells = 256
periodic = true
[equations]
u = "-u - 2.5*{source}"
[history]
u = "0.5 + cos(pi*x/16)*sin(pi*y/8)"
[time]
end = 20
[output]
fields_every = 20
"""


FIELD_POINTS = 200


def field(source: str) -> str:
    return f"""
[domain]
x = [0, 10]
cells = {FIELD_POINTS}
periodic = true
[equations]
u = "-u + {source}"
[history]
u = "0.1*cos(pi*x/5)"
[time]
end = 100
"""


def signal(distance: str, place: str) -> str:
    return (f"(5*exp(-{distance}/1.5) - 12*exp(-{distance}))/2"
            f"*tanh(u(t - 0.3 - {distance}/4, x = {place}))")


def signals_written_out() -> str:
    step = 10 / FIELD_POINTS
    shifts = range(1 - FIELD_POINTS // 2, 1 + FIELD_POINTS // 2)
    return " + ".join(f"{step}*" + signal(f"{abs(k) * step:g}", f"x + {k * step:g}")
                      for k in shifts)


TORUS = """
[domain]
x = [0, 50]
y = [0, 50]
cells = 128
periodic = true
[time]
end = 20
[solver]
method = "expadams"
"""
COMPLEX_AMPLITUDE = 'complex = ["A"]' + TORUS + """
[equations]
A = "A + (1 + 2i)*lap(A) - (1 - 1i)*abs(A)^2*A + 0.3i*A(t - 0.7)"
[history]
A = "0.5 + 0.4*exp(1i*pi*x/5) + 0.1i*cos(pi*y/25)"
"""
REAL_PARTS = TORUS + """
[equations]
p = "p + lap(p) - 2*lap(q) - (p^2 + q^2)*(p + q) - 0.3*q(t - 0.7)"
q = "q + lap(q) + 2*lap(p) - (p^2 + q^2)*(q - p) + 0.3*p(t - 0.7)"
[history]
p = "0.5 + 0.4*cos(pi*x/5)"
q = "0.4*sin(pi*x/5) + 0.1*cos(pi*y/25)"
"""

PAIRS = {
    "complex": Pair("complex Ginzburg-Landau", COMPLEX_AMPLITUDE, "its two real parts", REAL_PARTS,
                    1.2),
    "doses": Pair("10,000 doses", doses(10_000), "1,000 doses", doses(1_000), 15),
    "convolution": Pair(
        "a convolution on 256²",
        sheet("integral(exp(-distance(p, q)^2)/pi*tanh(u(t - 1, x = p, y = q)), p = x, q = y)"),
        "its local twin", sheet("tanh(u(t - 1))"), 3),
    "axons": Pair("delays by distance on 200 points",
                  field(f"integral({signal('distance(p)', 'p')}, p = x)"),
                  "the sum written out", field(signals_written_out()), 1),
}


def seconds_of(tarry: Path, text: str, repeats: int) -> float:
    """Of a run with its output and without the start of the process, at best."""
    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch) / "model.toml"
        model.write_text(text)
        return min(float(result_of([tarry, "run", model, "--output", f"{scratch}/{k}"])["seconds"])
                   for k in range(repeats))


def add_options(parser: argparse.ArgumentParser) -> None:
    add_tarry_option(parser)
    parser.add_argument("--only", action="append", choices=PAIRS, metavar="NAME",
                        help=f"take only this pair, one of {', '.join(PAIRS)}; may be repeated")
    parser.add_argument("--repeats", type=positive, default=3, help="runs of each model")


def run(arguments: argparse.Namespace) -> int:
    print(hardware(), end="\n\n", flush=True)
    rows, verdicts = [], []
    for key in arguments.only or PAIRS:
        pair = PAIRS[key]
        own, twin = (seconds_of(arguments.tarry, text, arguments.repeats)
                     for text in (pair.model, pair.twin))
        ratio = f"{own / twin:.2f}"
        rows.append([pair.name, f"{own:.3f}", pair.twin_name, f"{twin:.3f}", ratio])
        verdicts.append(judged(own <= pair.most * twin,
                               f"{pair.name}: at most {pair.most:g} times the cost of "
                               f"{pair.twin_name}", ratio))
    print(table(["Model", "Seconds", "Twin", "Seconds", "Ratio"], rows), end="\n\n")
    return report(verdicts)
