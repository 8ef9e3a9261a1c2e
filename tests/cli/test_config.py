import pytest

from tests.support import slow
from vitamon.cli import studies
from vitamon.cli.config import conf_folder


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["train", "model.phase1.stepz=3"], "did you mean 'model.phase1.steps'"),
        (["train", "model.phase1.steps=many"], "must be a whole number"),
        (["train", "model=resnet"], "choose from bayesheart"),
        (["train", "study.csv"], "key=value"),
        (["train", "data=manifest"], "set data.path"),
        (["train", "data=manifest", "data.path=nowhere, é.csv"], "nowhere, é.csv: no such file"),
        (["evaluate", "method=pos", "+method.options.colour=1"], "colour"),
        (["train", "optimizer=lion"], "choose from adadelta, adam, adamw"),
        (["train", "model=bayesheart", "loss=l1"], "has no loss"),
        (["train", "model=nowhere.yaml"], "nowhere.yaml: no such file"),
        (["evaluate", "fold=1"], "needs output_dir"),
        (["export", "model=pos"], "no graph"),
        (["export", "model=ica-knn"], "Train one"),
        (["report", "nowhere"], "no such file"),
        *slow(
            (["train", "model.phase1.steps=0"], "steps >= 1"),
            (["train", "data.conditions=[L9]"], "unknown condition"),
            (["train", "picture=big"], "face32"),
            (["train", "model.init=nowhere"], "not a model folder"),
            (["train", "+trainer.epochs=3"], "epochs"),
            (["evaluate", "method=ica", "method.options.component=fifth"], "not one of first"),
            (["train", "optimizer=sgd", "+optimizer.betas=[0.9,0.9]"], "betas"),
            (["train", "callbacks=early_stopping", "callbacks.early_stopping.mode=up"], "mode"),
            (["train", "+logger.project=x"], "no _target_"),
            (["train", "model=vitamon_lite", "loss=l1"], "of its own kind"),
            (["train", "loss=negative_pearson"], "one number for each stack"),
            (["train", "objective=test_coverage"], "not one of"),
            (["evaluate", "method=vitamon", "model=physnet"], "does not go with"),
            (["evaluate", "method=pos", "intermittent=both"], "goes with `compare`"),
        ),
    ],
)
def test_mistakes_get_a_short_message_before_any_work(cli, tmp_path, monkeypatch, arguments, advice):
    monkeypatch.setattr(studies, "prepare_study", lambda *_: pytest.fail("the work began"))
    result = cli(
        *arguments,
        *["data=simulated_smoke"] * (arguments[0] in ("train", "evaluate") and "data=manifest" not in arguments),
    )
    assert result.refused(advice), result.err
    assert len(result.err.splitlines()) == 1
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("experiment", sorted(file.stem for file in (conf_folder() / "experiment").iterdir()))
def test_every_experiment_composes(cli, experiment):
    text = (conf_folder() / "experiment" / f"{experiment}.yaml").read_text()
    command = "evaluate" if "compare:" in text or "/method" in text else "train"
    assert "output_dir:" in cli(command, f"experiment={experiment}", "--cfg", "job").out
