"""How many planted faults do the unit tests catch?

    python benchmarks/mutation.py 200 --seed 7 [--jobs 2] [mortgage_risk/measures/hcai ...]

It draws mutants at random from all those of the measures and the loans, and prints each with its
fate. Whether a survivor changes anything is for the reader to judge.

The mutator is our own, since many formulas are Polars expressions at the top of a module, which
mutmut 3 leaves alone, and Cosmic Ray rewrites the files. Here a mutant exists only in the memory of
one process. That is forked from a server which has imported the slow libraries, but has run no
Polars query, since Polars' threads do not survive a fork.
"""

import argparse
import ast
import compileall
import copy
import gc
import math
import multiprocessing
import os
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib.machinery import SourceFileLoader
from itertools import accumulate, takewhile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ("measures", "loans", "evidence")
LIBRARIES = [
    *("pytest", "hypothesis", "polars", "duckdb", "pydantic", "pandas", "scipy.stats"),
    *("dagster", "numba"),
    *("sklearn.ensemble", "sklearn.linear_model", "statsmodels.api"),
]
MODULE = "<module>"
TOLERANCE = 1e-6  # a smaller constant only allows for rounding

OPERATORS = {
    **{ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult},
    **{ast.FloorDiv: ast.Mult, ast.Mod: ast.FloorDiv, ast.Pow: ast.Mult},
    **{ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd, ast.And: ast.Or, ast.Or: ast.And},
    **{ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt},
    **{ast.Eq: ast.NotEq, ast.NotEq: ast.Eq, ast.In: ast.NotIn, ast.NotIn: ast.In},
    **{ast.Is: ast.IsNot, ast.IsNot: ast.Is},
}
REVERSED = {ast.Lt: ast.GtE, ast.LtE: ast.Gt, ast.Gt: ast.LtE, ast.GtE: ast.Lt}
PAIRS = [
    *(("min", "max"), ("minimum", "maximum"), ("min_horizontal", "max_horizontal")),
    *(("any", "all"), ("any_horizontal", "all_horizontal"), ("argmin", "argmax")),
    *(("sum", "mean"), ("first", "last"), ("floor", "ceil"), ("is_null", "is_not_null")),
]
SWAPS = dict(PAIRS) | {other: one for one, other in PAIRS} | {"median": "mean"}
DROPPED_CALLS = {
    *("filter", "clip", "fill_null", "fill_nan", "drop_nulls", "unique", "over"),
    *("abs", "sqrt", "log", "exp", "floor"),
}


@dataclass(frozen=True)
class Mutant:
    path: Path
    source: str  # as it was when the mutant was drawn, whatever is edited during the run
    place: int  # among the module's `nodes`
    variant: int  # among that node's `variants`
    scope: str
    line: int
    change: str

    @property
    def is_compiled(self) -> bool:
        """Whether its module has loops that Numba compiles, and whose calls no trace shows."""
        return "mortgage_risk.arrays.compiling" in self.source

    def tree(self) -> ast.Module:
        tree = ast.parse(self.source)
        target, _ = list(nodes(tree))[self.place]
        changed = list(variants(target))[self.variant]

        class Plant(ast.NodeTransformer):
            def visit(self, node: ast.AST) -> ast.AST:
                return changed if node is target else self.generic_visit(node)

        return ast.fix_missing_locations(Plant().visit(tree))


@dataclass(frozen=True)
class UnitTests:
    """A test file, with the file and name of each function that it runs."""

    path: Path
    seconds: float
    reached: set[tuple[Path, str]]


def nodes(parent: ast.AST, scope: str = MODULE) -> Iterator[tuple[ast.AST, str]]:
    """Each node that computes something, with the outermost function whose body holds it."""
    for field, value in ast.iter_fields(parent):
        enters = isinstance(parent, ast.FunctionDef) and field == "body" and scope == MODULE
        inner = parent.name if enters else scope
        for child in value if isinstance(value, list) else [value]:
            is_prose = isinstance(child, ast.Raise) or field in ("annotation", "returns")
            if isinstance(child, ast.AST) and not is_prose and field != "decorator_list":
                yield child, inner
                yield from nodes(child, inner)


def variants(node: ast.AST) -> Iterator[ast.AST]:
    def changed(original: Any = node, **fields: Any) -> ast.AST:
        other = copy.copy(original)
        vars(other).update(fields)
        return other

    match node:
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op) if type(op) in OPERATORS:
            yield changed(op=OPERATORS[type(op)]())
            if isinstance(node, ast.BinOp):  # a dropped factor, term or condition
                sides = [node.left]
                if isinstance(op, ast.Add | ast.Mult | ast.BitAnd | ast.BitOr):
                    sides.append(node.right)
                yield from (side for side in sides if not isinstance(side, ast.Constant))
        case ast.Compare(ops=[op, *rest]):
            for table in (OPERATORS, REVERSED):
                if type(op) in table:
                    yield changed(ops=[table[type(op)](), *rest])
        case ast.UnaryOp(op=ast.USub() | ast.Invert() | ast.Not(), operand=operand):
            yield operand
        case ast.Constant(value=bool(value)):
            yield changed(value=not value)
        case ast.Constant(value=int(value)):  # a count or a year moves by one, dollars by a tenth
            yield changed(value=value + (1 if value < 10_000 else value // 10))
        case ast.Constant(value=float(value)) if not 0 < value < TOLERANCE:
            yield changed(value=round(value * 1.1, 12) or 1.0)
        case ast.Call(func=ast.Name(id=name)) if name in SWAPS and name != "sum":
            yield changed(func=changed(node.func, id=SWAPS[name]))
        case ast.Call(func=ast.Attribute(value=owner, attr=name)):
            library = ast.unparse(owner) in ("np", "pl", "math")
            if name in SWAPS and ast.unparse(node) != "pl.all()":
                yield changed(func=changed(node.func, attr=SWAPS[name]))
            if name in DROPPED_CALLS:
                yield from node.args[:1] if library else [owner]


def mutants_of(path: Path) -> Iterator[Mutant]:
    source = path.read_text()
    for place, (node, scope) in enumerate(nodes(ast.parse(source))):
        for variant, changed in enumerate(variants(node)):
            change = describe(ast.unparse(node), ast.unparse(changed))
            line = node.func.end_lineno if isinstance(node, ast.Call) else node.lineno
            yield Mutant(path, source, place, variant, scope, line, change)


def describe(before: str, after: str) -> str:
    """Both texts, from a little before where they part."""
    shared = takewhile(lambda pair: pair[0] == pair[1], zip(before, after, strict=False))
    start = max(len(list(shared)) - 25, 0)
    return "  ->  ".join("..." * bool(start) + text[start:][:70] for text in (before, after))


def passes(files: list[Path], mutant: Mutant | None = None) -> bool:
    """Run the tests in this process, until one fails."""
    import numba
    import pytest
    from hypothesis import Phase, settings

    gc.freeze()  # or each collection would touch, and so copy, all the libraries' objects
    sys.path.insert(0, str(ROOT))
    if mutant:
        # The tests' own profile inherits this. A failing example need not be made smaller.
        settings.register_profile("unshrunk", phases=[Phase.explicit, Phase.generate])
        settings.load_profile("unshrunk")
        code, original = compile(mutant.tree(), mutant.path, "exec"), SourceFileLoader.get_code
        SourceFileLoader.get_code = lambda loader, name: (
            code if Path(loader.path) == mutant.path else original(loader, name)
        )
        if mutant.is_compiled:  # or Numba would load the loops as they were before
            numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = str(Path.cwd() / "compiled")
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    options = ["-x", "-p", "no:cacheprovider", "-m", "quick", "--assert=plain"]
    options += ["--disable-plugin-autoload", f"--basetemp={Path.cwd() / 'tests'}"]
    options += ["--tb=no"] if mutant else ["-qq", "--tb=short"]
    # A file at a time, since the first catches most mutants and collecting the others is slow.
    fine = (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED)
    return all(pytest.main([*options, str(file)]) in fine for file in files)


def survey(path: Path) -> UnitTests | None:
    """Run a test file on the code as it is, and note what it reaches. None if it fails."""
    called = set()

    def note(frame: Any, *_: Any) -> None:
        called.add((frame.f_code.co_filename, frame.f_code.co_name))

    threading.settrace(note)
    sys.settrace(note)
    start, passed = time.perf_counter(), passes([path])
    sys.settrace(None)
    ours = {(Path(file), name) for file, name in called if file.startswith(str(ROOT))}
    return UnitTests(path, time.perf_counter() - start, ours) if passed else None


def in_order(tests: list[UnitTests], mutant: Mutant) -> list[UnitTests]:
    """The test files that reach the mutant, those named for its module and the quickest first."""
    words = set(mutant.path.relative_to(ROOT).with_suffix("").as_posix().split("/")[2:])

    def rank(test: UnitTests) -> tuple[bool, int, float]:
        calls = any(path == mutant.path and name[0] != "<" for path, name in test.reached)
        return not calls, -sum(word in test.path.stem for word in words), test.seconds

    scope = MODULE if mutant.is_compiled else mutant.scope
    return sorted((test for test in tests if (mutant.path, scope) in test.reached), key=rank)


def apart(seconds: float, function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's result from a new process, or None if that dies or takes too long."""
    context = multiprocessing.get_context("forkserver")
    ours, theirs = context.Pipe(duplex=False)
    with tempfile.TemporaryDirectory() as scratch, ours:
        process = context.Process(target=_answer, args=(theirs, scratch, function, arguments))
        process.start()
        theirs.close()
        try:
            return ours.recv() if ours.poll(seconds) else None
        except EOFError:
            return None
        finally:
            process.kill()
            process.join()


def _answer(pipe: Any, scratch: str, function: Callable[..., Any], arguments: Any) -> None:
    os.chdir(scratch)
    tempfile.tempdir = scratch
    pipe.send(function(*arguments))


def judge(mutant: Mutant, tests: list[UnitTests], patience: float) -> str:
    """Its fate. No test file starts once those before it have used `patience` seconds."""
    reaching = in_order(tests, mutant)
    if not reaching:
        return "unreached"
    starts = accumulate((test.seconds for test in reaching), initial=0)
    chosen = [test for test, start in zip(reaching, starts, strict=False) if start <= patience]
    limit = (80 if mutant.is_compiled else 20) + 2 * sum(test.seconds for test in chosen)
    passed = apart(limit, passes, [test.path for test in chosen], mutant)
    missed = "survived" if chosen == reaching else "undecided"
    return {True: missed, False: "caught", None: "stopped"}[passed]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("count", type=int, help="mutants to draw")
    parser.add_argument("paths", type=Path, nargs="*", help="only these files or folders")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="mutants at once, a core each")
    parser.add_argument("--tests", type=Path, nargs="+", help="only these test files")
    parser.add_argument(
        "--patience", type=float, default=math.inf, help="seconds of tests for each mutant"
    )
    options = parser.parse_intermixed_args()
    if missing := [path for path in [*options.paths, *(options.tests or [])] if not path.exists()]:
        parser.error(f"{missing[0]} does not exist")

    places = options.paths or [ROOT / "mortgage_risk" / layer for layer in LAYERS]
    sources = {file.resolve() for p in places for file in ([p] if p.is_file() else p.rglob("*.py"))}
    population = [mutant for source in sorted(sources) for mutant in mutants_of(source)]
    sample = random.Random(options.seed).sample(population, min(options.count, len(population)))
    files = options.tests or [f for n in LAYERS for f in (ROOT / "tests" / n).rglob("test_*.py")]
    files = sorted(file.resolve() for file in files)

    for library in ("POLARS_MAX", "OMP_NUM", "OPENBLAS_NUM"):
        os.environ[f"{library}_THREADS"] = "1"
    for folder in ("mortgage_risk", "assets", "resources", "tests"):
        compileall.compile_dir(ROOT / folder, quiet=1)  # once, and not for each mutant
    multiprocessing.set_forkserver_preload(LIBRARIES)
    with ThreadPoolExecutor(options.jobs) as pool:
        tests = list(pool.map(lambda file: apart(600, survey, file), files))
        if None in tests:
            sys.exit(f"{files[tests.index(None)]} fails with no mutant. Mend it first.")
        fates, start = Counter[str](), time.perf_counter()
        judged = pool.map(lambda mutant: judge(mutant, tests, options.patience), sample)
        for mutant, fate in zip(sample, judged, strict=True):
            fates[fate] += 1
            where = f"{mutant.path.relative_to(ROOT)}:{mutant.line}"
            print(f"{fate:9}  {where}  {mutant.change}", flush=True)

    caught = fates["caught"] + fates["stopped"]
    print(
        f"\nCaught {caught} of {len(sample)} ({caught / max(len(sample), 1):.0%}), drawn from "
        f"{len(population)} with seed {options.seed}, in {time.perf_counter() - start:.0f} s. "
        f"{fates['stopped']} of those hung or crashed. No test ran {fates['unreached']} of the "
        f"others, and {fates['undecided']} outlasted the patience."
    )


if __name__ == "__main__":
    main()
