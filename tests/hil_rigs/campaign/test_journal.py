"""A campaign's journal, as a cut in the power or an editor leaves it."""

import pytest

from hil_rigs.campaign.journal import FILE, Journal

IDENTITY = {"code_sha256": "c0de", "site_sha256": None}


def record(seed):
    keys = {"faults": {"kill": 1}, "recovered": True, "simulated_s": 40.0, "trace_sha256": "0f"}
    return {"seed": seed, "arcs": {}} | keys


@pytest.mark.parametrize(
    ("change", "kept"),
    [
        (lambda data: data.replace(b"\n", b"\r\n"), [1, 2]),
        (lambda data: b"\xef\xbb\xbf" + data, [1, 2]),
        (lambda data: data.replace(b"\n", b"\n \n"), [1, 2]),
        (lambda data: data[:-1], [1, 2]),
        (lambda data: data[:-9], [1]),
    ],
    ids=["crlf", "byte-order mark", "blank lines", "no last line end", "cut short"],
)
def test_every_whole_record_is_kept_and_more_can_be_added(tmp_path, change, kept):
    journal, path = Journal(tmp_path, IDENTITY), tmp_path / FILE
    journal.add(record(1))
    journal.add(record(2))
    path.write_bytes(change(path.read_bytes()))
    Journal(tmp_path, IDENTITY).add(record(3))
    assert Journal(tmp_path, IDENTITY).records == {seed: record(seed) for seed in [*kept, 3]}
