from examples import barrier, shipping


def test_shipping_prints_the_cheapest_plan_and_the_cut(capsys):
    shipping.main()
    printed = capsys.readouterr().out
    assert "Cost: 680" in printed and "must take in 55" in printed and "The cut: Nantes\n" in printed


def test_barrier_counts_the_violation_and_draws_it(tmp_path, capsys):
    barrier.main(tmp_path / "barrier.svg")
    assert "T needs 10. S can give 4, and T's other edges 3.\nDeficiency: 3" in capsys.readouterr().out
    assert "<svg" in (tmp_path / "barrier.svg").read_text()
