from tools import soak


def test_a_slice_of_the_soak_raises_nothing(capsys):
    """Random problems over all goals, rules and methods, at short limits."""
    assert soak.main(["0", "300", "--default-every", "1000000"]) == 0, capsys.readouterr().out
