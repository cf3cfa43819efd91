"""The dictionary of reason codes."""

from firmware.protocols import reasons
from host_tools.reasons import WORDS, explain

CODES = [code for name, code in vars(reasons).items() if name.isupper()]


def test_codes_are_unique_and_fit_a_byte():
    assert len(set(CODES)) == len(CODES)
    assert set(CODES) <= set(range(256))


def test_every_code_has_words_of_its_own():
    assert set(WORDS) == set(CODES)
    assert len(set(WORDS.values()) - {""}) == len(CODES)


def test_an_unknown_code_is_shown_by_its_number():
    assert explain(999) == "unknown reason 999"
