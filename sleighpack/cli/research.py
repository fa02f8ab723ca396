"""The commands bound, compare and export."""

import logging
import math
import signal
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import sleighpack
from sleighpack.cli.inputs import containers_of, files_of, named_value, problem_of, rules_of
from sleighpack.cli.printing import print_table, print_verdict, progress_bar
from sleighpack.core.errors import InputError
from sleighpack.core.names import FAMILIES
from sleighpack.core.problem import Problem, derived, geometry_alone, goal_alone
from sleighpack.formats.output import check_writable
from sleighpack.rules.grid import unproved_step
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.interrupts import catching_signals, solving_within

#: The effort of the packing that says how many containers an exported model needs.
_COUNTING_EFFORT = 4
_log = logging.getLogger("sleighpack")


def bound(options: Namespace) -> int:
    """Print the proven bounds of a problem."""
    from sleighpack.solving.bounding import best_of

    problem = goal_alone(problem_of(options))
    each = sleighpack.bounds(
        problem, options.time_limit, workers=options.workers, effort=options.effort
    )
    best = best_of(problem, each)
    print_verdict(options, "infeasible" if best is None else "unknown", bound=best, bounds=each)
    return int(best is None)


def _generated(options: Namespace, kind: str, n: int) -> list[Problem]:
    """The k-th is the published instance k."""
    containers, rules = containers_of(options), rules_of(options)
    shape = {name: rules.pop(name) for name in ("goal", "rotation")}
    shape["container"], rules["prefer"] = (
        containers[0] if containers else None,
        rules["prefer"] or [],
    )
    made = (sleighpack.generate(kind, n, n + k + 1, **shape) for k in range(options.seeds))
    return [sleighpack.read(p.boxes, containers or p.containers, p.goal, **rules) for p in made]


def _instances(options: Namespace) -> dict[str, list[Problem]] | list[Problem]:
    from sleighpack.comparison.instances import cases_of

    kinds = [
        source for source in options.sources if source in FAMILIES and not Path(source).exists()
    ]
    files = [problem_of(options, Path(source)) for source in options.sources if source not in kinds]
    files = [problem for problem in files for _ in range(options.seeds)]
    if not kinds:
        return files
    classes = {
        kind: [p for n in options.n or [20] for p in _generated(options, kind, n)] for kind in kinds
    }
    for case in cases_of(files):
        classes.setdefault(case.group, []).append(case.problem)
    return classes


def compare(options: Namespace) -> int:
    """Run several methods on some instances, and print their gaps."""
    if options.seeds < 1:
        raise InputError(f"--seeds is {options.seeds}; it must be 1 or more")
    inputs = [*options.sources, *filter(None, [options.best_known])]
    for output in filter(None, (options.csv, options.latex, options.plot, options.convergence)):
        check_writable(output, inputs)
    for plot in filter(None, (options.plot, options.convergence)):
        from sleighpack.view.picture import check_picture

        check_picture(plot)
    names = "time_limit", "effort", "workers", "scheduler", "checkpoint", "best_known"
    settings = {name: getattr(options, name) for name in names}
    settings["options"] = dict(map(named_value, options.option))
    with (
        catching_signals(whole := Budget(math.inf), signal.SIGTERM),
        solving_within(whole),
        progress_bar("Comparing", None) as progress,
    ):
        comparison = sleighpack.compare(
            _instances(options), options.methods.split(","), progress=progress, **settings
        )
    rows = [row._asdict() for row in comparison.rows]
    shown = [name for name in rows[0] if any(row[name] is not None for row in rows)] if rows else []
    print_table([{name: row[name] for name in shown} for row in rows])
    print()
    print_table(comparison.by_class())
    for path, write in (
        (options.csv, comparison.write_csv),
        (options.latex, comparison.write_latex),
        (options.plot, comparison.plot),
        (options.convergence, comparison.plot_convergence),
    ):
        if path:
            write(path)
    return 0


def _with_enough_containers(problem: Problem, count: int | None) -> Problem:
    """No best packing needs more of a type than the cost of a known one pays for."""
    if (
        count is None
        and problem.goal.pays
        and not (problem.options.partial or problem.has_user_functions)
    ):
        known = sleighpack.solve(
            derived(problem, implies_preferences=False), effort=_COUNTING_EFFORT, workers=1
        )
        cost = math.inf if known.objective is None else known.objective * (1 + 1e-12)
        counts = [
            cost // c.cost if c.cost and cost < math.inf else math.inf for c in problem.containers
        ]
    else:
        counts = [math.inf if count is None else count] * len(problem.containers)
    containers = (
        replace(container, count=max(int(most), 1)) if most < have or count else container
        for container, most, have in zip(problem.containers, counts, problem.available, strict=True)
    )
    return derived(problem, containers=tuple(containers), rooms=problem.rooms)


def _export_layer(options: Namespace, problem: Problem) -> None:
    repair = sleighpack.LayerRepair(options.repair or "rotation selection", "pulp")
    if (model := next(repair.models(sleighpack.layer_of(problem, options.layer)), None)) is None:
        raise InputError(f"layer {options.layer} has no gap in which its next box could go")
    model.write(options.output)


def export(options: Namespace) -> int:
    """Write a problem's model, or that of a layer's repair, as an LP or MPS file."""
    from sleighpack.models import MilpModel

    check_writable(options.output, files_of(options))
    if (problem := problem_of(options)).is_physics_implied:
        _log.warning("Warning: the model is the geometry alone, without the rules of physics.")
    problem = geometry_alone(problem)
    if options.layer is not None:
        _export_layer(options, problem)
        return 0
    if options.repair or (options.count is not None and options.count < 1):
        raise InputError("--repair needs --layer, and --count must be 1 or more")
    problem = _with_enough_containers(problem, options.count)
    model = MilpModel(problem, options.strength, formulation=options.formulation)
    model.write(options.output, relaxation=options.relaxation)
    if (step := unproved_step(problem)) is not None:
        _log.info("The model's positions are in steps of %s; --grid sets a finer one.", step)
    if problem.prefer:
        _log.warning("Warning: a file holds one objective, so the preferences are left out.")
    if problem.goal.maximises and options.output.suffix.lower() == ".mps":
        _log.info("The model minimises the negative of the value.")
    return 0
