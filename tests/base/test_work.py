"""The budget of exact work."""

from smtmdp.base import work


def test_a_budget_is_spent_once_and_only_within_its_block():
    calls = []
    with work.budget(10, lambda: calls.append(work.spend(100))):
        work.spend(10)
        assert not calls
        work.on_fractions(1, 1000)
        work.on_integers(1000, 64)
    with work.budget(10, lambda: calls.append(None)):
        pass
    work.spend(100)
    assert len(calls) == 1
