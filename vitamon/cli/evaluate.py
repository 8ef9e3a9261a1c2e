"""`vitamon evaluate`, of which `vitamon train` is the case with one fold."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, get_args

from omegaconf import DictConfig

from vitamon.cli.config import build, run_app
from vitamon.cli.main import complain
from vitamon.cli.plans import make_plan, settle_model
from vitamon.cli.studies import check_folder, claim_folder, list_recordings, plain_dict, prepared
from vitamon.cli.sweeps import check_objective, objective
from vitamon.cli.tables import print_paired, print_runs
from vitamon.data.prepared import Study
from vitamon.errors import VitamonError
from vitamon.evaluation.provenance import provenance
from vitamon.evaluation.resuming import OnChange
from vitamon.evaluation.run import Run, execute
from vitamon.evaluation.splits import Sharing
from vitamon.io.formats.stored import write_json
from vitamon.methods.registry import method_name
from vitamon.report.comparison import write_comparison
from vitamon.report.runs import write_run_report
from vitamon.scoring.summary import METRICS_SCHEMA
from vitamon.simulator.intermittent import intermittently_covered


def _covered(run: Run, study: Study, gaps: bool) -> tuple[Run, Study]:
    """With `gaps`, both studies as if the lens were covered only now and then."""
    if not gaps:
        return run, study
    used, other = (
        [intermittently_covered(i, run.plan.seed) for i in items] for items in (study.used, run.sharing.other)
    )
    return replace(run, sharing=replace(run.sharing, other=other)), replace(study, used=used)


def _finish(run: Run, metrics: dict[str, Any]) -> None:
    write_run_report(run.folder, metrics)
    phase1 = [{**metrics, **metrics["phase1_only"], "run": "phase 1 alone"}] if "phase1_only" in metrics else []
    print_runs({run.plan.method: metrics}, phase1)
    overall = metrics["overall"]
    if overall["pulseless"]:
        print(f"{overall['false_alarms']} of {overall['pulseless']} inputs without a pulse gave a heart rate")
    if metrics["left_out"]:
        complain(f"{len(metrics['left_out'])} recording(s) were not used; accounting.csv says why", "warning")
    print(
        f"wrote {run.folder / 'report.html'}" + f" and {run.folder / 'model'}" * (run.single and not metrics["leaks"])
    )


def _compare(cfg: DictConfig, run: Run, study: Study) -> None:
    """Each entry of `compare` is scored as it stands, without training, in a folder of its own.

    `model_dir` serves the entries of its own method.
    """
    runs, owner = {}, run.plan.model and method_name(None, run.plan.model)
    for name, entry in plain_dict(cfg.compare).items():
        plan = replace(
            run.plan, method=entry["method"], options=entry.get("options", {}), gate=entry.get("gate", cfg.gate)
        )
        for label, gaps in ((name, False), (f"{name}-intermittent", True)):
            if (cfg.intermittent or False) in (gaps, "both"):
                part = replace(
                    run,
                    plan=replace(plan, model=plan.model if plan.method == owner else None),
                    folder=run.folder / label,
                )
                runs[label] = execute(*_covered(part, study, gaps)) or {}
                write_run_report(part.folder, runs[label])
    paired = write_comparison(run.folder, runs)
    overall = {label: metrics["overall"] for label, metrics in runs.items()}
    facts = {"schema": METRICS_SCHEMA, "simulated": study.simulated, "protocol": run.protocol, "runs": overall}
    commits = dict.fromkeys(metrics["commit"] for metrics in runs.values())
    write_json(run.folder / "metrics.json", {**facts, "commit": ", ".join(commits)})
    print_runs(runs)
    print_paired(paired)
    print(f"wrote {run.folder / 'report.html'}")


def _check_choices(cfg: DictConfig) -> None:
    fold, contrast, gaps = cfg.get("fold"), cfg.get("contrast"), cfg.get("intermittent")
    if not (fold is None or isinstance(fold, int)) or (contrast is not None and len(contrast) != 2):
        raise VitamonError("fold must be a whole number, and contrast a list of two conditions")
    if gaps not in (None, False, True, *["both"] * bool(cfg.get("compare"))):
        raise VitamonError(f"intermittent is '{gaps}', not true or false; `both` goes with `compare`")
    if cfg.on_change not in get_args(OnChange):
        raise VitamonError(f"on_change is '{cfg.on_change}', not one of {', '.join(get_args(OnChange))}")
    check_objective(cfg.objective)


def evaluate(cfg: DictConfig, training: bool = False) -> float | None:
    """Returns the validation figure that `objective` names, once the run is whole."""
    settle_model(cfg)
    _check_choices(cfg)
    folder, plan, fold, contrast = check_folder(cfg), make_plan(cfg, training), cfg.get("fold"), cfg.get("contrast")
    plan = replace(plan, provenance=provenance(plain_dict(cfg), plan.settings.cache))
    options = {key: value for key, value in plain_dict(cfg.protocol).items() if key != "name"}
    split = build(options)
    listed = [list_recordings(cfg[key], plan.settings) if key in cfg else [] for key in ("data", "test_data")]
    study, other = (prepared(recordings, plan.settings) for recordings in listed)
    study = replace(study, left_out=[*study.left_out, *other.left_out])
    if not study.used:
        raise VitamonError(f"no recording can be used; the first was left out because {study.left_out[0].reason}")
    validates = cfg.always_validate or (plan.recipe is not None and plan.recipe.validates)
    sharing = Sharing(cfg.seed, cfg.validation_share * validates, other.used)
    conditions, tell = list(map(str, contrast)) if contrast else None, cache(partial(complain, kind="warning"))
    run = Run(plan, cfg.protocol.name, split, sharing, folder, training, conditions, cfg.on_change, tell)
    claim_folder(cfg)
    if cfg.get("compare"):
        _compare(cfg, run, study)
    elif metrics := execute(*_covered(run, study, bool(cfg.get("intermittent"))), fold):
        _finish(run, metrics)
        return objective(cfg.objective, metrics)
    else:
        print(f"fold {fold} is done; the report is written to {folder} when the last one is")
    return None


def run(argv: Sequence[str]) -> int:
    if any(a.startswith("fold=") for a in argv) and not any(a.startswith("output_dir=") for a in argv):
        raise VitamonError("fold=... needs output_dir=DIR, the one folder that all folds write to")
    return run_app("evaluate", evaluate, argv)
