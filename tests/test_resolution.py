"""How finely `assess` cuts a river, and what it says of the error that is left."""

import weakref

import pytest

import rivernet as rn
from rivernet.analysis import resolution
from rivernet.analysis.assessment import assess
from rivernet.model.models import compiled
from rivers import chain

FISH = rn.load_species("resident-fish")


def dammed():
    river = chain(3, length_km=3.0, discharge_m3s=0.5)
    river.edges[1, 0].update(barrier="dam", pass_up=0.3, pass_down=0.3)
    return river


@pytest.mark.parametrize(("most", "sizes"), [(1000, [3, 48, 24]), (40, [3, 12, 24])])
def test_each_cut_is_compiled_once_and_held_alone(monkeypatch, most, sizes):
    monkeypatch.setattr(resolution, "_MAX_TRIAL_PIECES", most)
    monkeypatch.setattr(resolution, "SETTLED", 0.1)
    made, model_on = [], type(FISH).model

    def recorded(species, river):
        assert not any(alive() for _, alive in made)
        model = model_on(species, river)
        made.append((len(river.ids), weakref.ref(compiled(model))))
        return model

    monkeypatch.setattr(type(FISH), "model", recorded)
    resolved = resolution.resolved_model(dammed(), FISH)
    assert [size for size, _ in made] == sizes
    assert "roots" in vars(compiled(resolved.model))


def test_the_abundance_is_checked_on_a_finer_cut(monkeypatch):
    found = assess(dammed(), FISH).population
    finer = FISH.model(rn.cut_reaches(dammed(), found.resolved.piece_km / 2))
    change = rn.equilibrium(finer).total / found.equilibrium.total - 1
    assert found.abundance_change == pytest.approx(change, rel=1e-6)
    assert abs(change) > 0.01
    assert f"change it by {change:+.1%}" in found.remarks[-1]

    monkeypatch.setattr(resolution, "_MAX_ABUNDANCE_PIECES", 10)
    assert "could not be checked" in assess(dammed(), FISH).population.remarks[-1]
