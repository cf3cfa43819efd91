import pytest

from host_tools.files.fields import chainage, metres


@pytest.mark.parametrize(
    ("written", "position_m"),
    [
        (1949.5, 1949.5),
        ("1k949", 1949),
        ("0K007.25", 7.25),
        ("K89+251", 89_251),
        (" k89 + 251.5 ", 89_251.5),
        ("89+251", 89_251),
        ("\uff2b89\uff0b251", 89_251),  # full-width, from a Chinese keyboard
    ],
)
def test_positions(written, position_m):
    assert metres(written) == position_m


@pytest.mark.parametrize("written", ["", "1k9", "K1+9490", "1.949", "1k949,5", "-1k949", "K1k949"])
def test_an_ambiguous_position_is_refused(written):
    with pytest.raises(ValueError, match="is not a position"):
        metres(written)


@pytest.mark.parametrize(
    ("position_m", "decimals", "shown"),
    [
        (0, 0, "0k000"),
        (-0.2, 0, "0k000"),
        (1999.6, 0, "2k000"),
        (89_050, 3, "89k050"),
        (7.25, 3, "0k007.25"),
        (-1200.5, 3, "-1200.5 m"),
    ],
)
def test_chainage(position_m, decimals, shown):
    assert chainage(position_m, decimals) == shown
