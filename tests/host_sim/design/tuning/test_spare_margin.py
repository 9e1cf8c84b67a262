from dataclasses import replace

from host_sim.airframes import load_airframe
from host_sim.airframes.schema import Identified
from host_sim.design.tuning import retuning
from host_sim.design.tuning.margins import Checker
from host_sim.design.tuning.schedule import design
from host_sim.world.plant.model import build_model


def test_uncertainty_raises_the_margin(monkeypatch):
    made = design(load_airframe("darko"))
    checker = Checker(made, build_model(made.airframe), made.trims[3], True)
    monkeypatch.setattr(retuning, "checkers", lambda _: {6: checker})  # all of them take long
    unsure = made.airframe.model_copy(update={"identified": Identified(uncertainty=1)})
    _, (point,) = retuning.retune(replace(made, airframe=unsure))
    assert point.score > checker.point(made.rows).score + 0.02
