"""The ``tnr-mpo`` command. It imports nothing heavy until the arguments have been read."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .._version import __version__

__all__ = ["main"]


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"tnr-mpo: error: {message} (see {self.prog} --help)\n")


def _add_model_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model").add_argument
    add(
        "model",
        help="a built-in model (see: tnr-mpo models), a file of weights or of a PEPS, "
        "or a YAML file, also with a TeNPy model",
    )
    add(
        "-p",
        "--parameter",
        action="append",
        metavar="NAME=VALUE",
        help="a parameter of the model; may be repeated",
    )
    for name in ("beta", "field", "q"):
        add(f"--{name}", metavar="VALUE", help=f"short for -p {name}=VALUE")
    add("--filling", metavar="VALUE", help="of a TeNPy model: particles per site, or by charge, as in N=1,Sz=0.25")
    add("--key", help="which array or sheet of the file to read")
    add(
        "--leg-order",
        metavar="ORDER",
        help="the order of the file's legs (default: lurd, for left up right down); "
        "with a p, as in puldr, it holds a PEPS",
    )
    add(
        "--sites-per-tensor",
        type=int,
        metavar="N",
        help="how many spins the file's tensor holds (default: 1)",
    )


def _add_job_arguments(parser: argparse.ArgumentParser, last_stage: str | None) -> None:
    """With no `last_stage`, those of the flow alone."""
    _add_model_arguments(parser)
    add = parser.add_argument_group("method").add_argument
    add("-D", "--bond-dim", metavar="D", help="bond dimension of the flow (default: a run chooses it, a scan takes 6)")
    add("--steps", type=int, help="RG steps (default: 30, which is 2^32 tensors)")
    add("--seed", help="seed of the random starts (default: 0)")
    add("--ansatz", help="lattice symmetry: auto (default), general, rotation or mirror")
    add(
        "--no-internal-symmetry",
        dest="internal_symmetry",
        action="store_false",
        help="impose no internal symmetry",
    )
    add("--precision", type=float, help="the weights' rounding error (default: told from their digits; 0 for exact)")
    add(
        "--metric-exponent", type=float, metavar="X", help="weight of rare states in the fits (default: 0.6, or chosen)"
    )
    if last_stage:
        add("--prepare", action=argparse.BooleanOptionalAction, help="undo gauges and anisotropy (default: unless -D)")
        add("--fixed-point-dims", type=int, nargs="+", metavar="D", help="grow the fixed point through these")
        add("--ring-width", type=int, metavar="L", help="with -D, the widest exact ring (default: a few seconds' work)")
        add("--diagonal-width", type=int, metavar="L", help="the same along the diagonal (default: --ring-width)")
        add(
            "--row-chi",
            type=int,
            metavar="CHI",
            help="with -D, take critical data from the infinite row up to this chi",
        )
        add("--count", type=int, help="how many scaling dimensions (default: 8)")
        add("--chi", type=int, help="bond dimension of the boundary MPS (default: 18)")
        add("--momenta", type=int, metavar="N", help="intervals between k=0 and k=pi (default: 10)")
        stages = "flow, fixed_point, linear, radial or boundary"
        add("--until", metavar="STAGE", help=f"stop after {stages} (default: {last_stage})")
    _add_output_arguments(parser)


def _add_output_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="FOLDER", help="where to save; repeating an interrupted command goes on from there")
    add("--figure-format", metavar="FORMAT", help="pdf or svg, to write the figures in that format too")
    add("--json", action="store_true", help="print JSON alone on standard output")
    add("--quiet", action="store_true", help="show no progress")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tnr-mpo", description="CFT data from 2D classical lattice models, with TNR+ and TeNPy.")
    parser.add_argument("--version", action="version", version=f"tnr-mpo {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser(
        "run", help="the whole job for one model", epilog="example: tnr-mpo run ising --out results"
    )
    _add_job_arguments(run, "boundary")
    add = run.add_argument_group("choice of D").add_argument
    add(
        "--accuracy",
        type=float,
        metavar="ERROR",
        help="go on until c and the dimensions are this good (default: 2.5e-4)",
    )
    add(
        "--fixed-point-accuracy",
        type=float,
        metavar="ERROR",
        help="the same for the fixed point's own levels and OPE coefficients (default: --accuracy, or else 1e-3)",
    )
    add(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="for the whole run (default: 300; none with --accuracy)",
    )
    run.add_argument(
        "--edge",
        dest="edges",
        action="append",
        metavar="EDGE",
        help="free, fixed, fixed:0,2, weights such as 1,0.5, or a chain's end term such as Sigmax=-1; "
        "given twice, the two sides of the strip differ",
    )
    run.add_argument("--overwrite", action="store_true", help="replace results that are in the folder")
    run.add_argument("--resume", action="store_true", help="accept the folder's results of this run, even if finished")

    lists = "Parameters, -D and --seed take lists (4,6,8) and ranges (first:last:count)."
    scan = commands.add_parser("scan", help="a grid of parameters, D and seeds", description=lists)
    _add_job_arguments(scan, "radial")

    locate = commands.add_parser(
        "locate", help="find a transition", epilog="example: tnr-mpo locate hard_squares --vary z 3 5"
    )
    _add_job_arguments(locate, None)
    add = locate.add_argument_group("search").add_argument
    vary = "the parameter and its interval; given twice, a tricritical point near their middle is sought"
    add("--vary", nargs=3, action="append", required=True, metavar=("NAME", "LOW", "HIGH"), help=vary)
    add("--width", type=float, help="stop at an error of a tenth of this (default: 1e-5, or 1e-3 for two parameters)")
    add("--time-limit", type=float, metavar="SECONDS", help="default: 300, or 600 for two parameters")

    thermal = commands.add_parser(
        "thermodynamics",
        help="energy, specific heat, order and more against the temperature",
        epilog="example: tnr-mpo thermodynamics ising --beta 0.3:0.6:31 --out ising",
    )
    _add_model_arguments(thermal)
    add = thermal.add_argument_group("method").add_argument
    add("--observable", metavar="NAME", help="the order parameter (default: the first that shows order)")
    add("--accuracy", type=float, metavar="ERROR", help="of the energy (default: 1e-7)")
    add("--chi", type=int, help="the largest bond dimension of the boundary MPS (default: 64)")
    _add_output_arguments(thermal)
    for command in (scan, locate, thermal):
        command.add_argument("--workers", type=int, metavar="N", help="local processes (default: one per core)")
        command.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")

    show = commands.add_parser("show", help="print saved results")
    show.add_argument("path", help="an HDF5 file of this package, or a run's folder")
    show.add_argument("--json", action="store_true", help="print a run's results as JSON")
    show.add_argument("--latex", action="store_true", help="print a run's results as a LaTeX table")
    for command in (run, show):
        command.add_argument("--verbose", action="store_true", help="also print each method's own results")
    commands.add_parser("models", help="list the built-in models and their parameters")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 1 if a stage or point failed, 2 for bad input and 130 after Ctrl-C."""
    arguments = vars(_parser().parse_args(argv))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    saved = "out" in arguments
    try:
        from ._commands import COMMANDS

        return COMMANDS[arguments.pop("command")](arguments)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError, RuntimeError, MemoryError) as error:
        print(f"tnr-mpo: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, ValueError) else 1
    except KeyboardInterrupt:
        advice = "; repeat the command, without --overwrite, to go on" if saved else ""
        print(f"tnr-mpo: interrupted{advice}", file=sys.stderr)
        return 130
