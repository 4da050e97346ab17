from population.stats.summary import describe, summarize
from protocell import Model, Reaction
from tests.lineages import grown, run


def test_a_run_that_ends_with_exhausted_cells_names_keep_exhausted():
    model = Model(species={"X": 2}, reactions=[Reaction("X ->", rate=1)])
    text = describe(summarize(grown(model, 3, until=50)))
    assert "3 exhausted" in text
    assert "keep_exhausted = true under [death]" in text
    resting = grown(model.replace(death={"keep_exhausted": True}), 3, until=50)
    assert resting.has_fate("alive").all()
    for other in (resting, run("deaths"), run("washed out")):
        assert "keep_exhausted" not in describe(summarize(other))
