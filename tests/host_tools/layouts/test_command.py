import json

import pytest

from host_tools.errors import InputError
from host_tools.layouts import command
from tests.host_tools.layouts.sources import railjson, run


@pytest.fixture
def source(tmp_path):
    path = tmp_path / "halt.json"
    path.write_text(json.dumps(railjson({"a": 400}, signals=[{}])))
    return path


def test_notes_stand_in_the_file_and_on_the_terminal(source, tmp_path, capsys):
    done = run(source, tmp_path / "new/site.toml")
    assert [*done.facts] == [
        *("track_m", "switches", "detection_points", "sections", "assumed", "skipped")
    ]
    command.import_layout(source, done.path, False, False)
    header = done.path.read_text().partition("\nformat")[0].replace("\n#  ", "")
    printed = " ".join(capsys.readouterr().out.split())
    for note in done.facts["assumed"] + done.facts["skipped"]:
        assert f"# - {note}\n" in header and note in printed
    assert printed.endswith(f"Next: vitalrail check {done.path}")


def test_only_an_unedited_import_is_replaced(source, tmp_path):
    out = tmp_path / "site.toml"
    out.touch(0o640)
    first = run(source, out).path.read_text()
    out.write_bytes(first.replace("\n", "\r\n").encode("utf-16"))
    assert run(source, out).path.read_text() == first
    for edited in (first.replace("= 1435", "= 1067"), first + "# mine\n", "notes"):
        out.write_text(edited)
        with pytest.raises(InputError, match="--force"):
            run(source, out)
        assert out.read_text() == edited
    assert run(source, out, force=True).path.read_text() == first
    assert out.stat().st_mode & 0o777 == 0o640


def test_never_the_source_or_a_folder(source, tmp_path):
    before = source.read_text()
    (tmp_path / "link").symlink_to(source)
    for out, words in [
        (source, "the layout itself"),
        (tmp_path / "link", "the layout itself"),
        (tmp_path, "not a file"),
        (source / "site.toml", "Not a directory"),
    ]:
        with pytest.raises(InputError, match=words):
            run(source, out, force=True)
    assert source.read_text() == before


def test_an_interrupted_import_leaves_the_old_file(source, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    out = tmp_path / "site.toml"
    out.write_text("mine")
    monkeypatch.setattr(command.os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        run(source, out, force=True)
    assert (out.read_text(), sorted(tmp_path.iterdir())) == ("mine", [source, out])


# Lengths and counts are added up from the files. The railML has 7 detectors and 6 track circuit
# borders, of which one stands on a detector.
@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("osrd-tiny-infra.json", (10_600, 1, 4)),
        pytest.param("osrd-small-infra.json", (120_253, 17, 92), marks=pytest.mark.long),
        ("railml-2.4-simple-example.xml", (6200, 3, 12)),
    ],
)
def test_the_formats_own_examples(pytestconfig, tmp_path, name, counts):
    shared = pytestconfig.rootpath.parent / "shared"
    if not shared.is_dir():
        pytest.skip("the example layouts are in ../shared, which is not here")
    done = run(shared / "layouts" / name, tmp_path / "site.toml")
    assert (done.counts[:3], done.errors) == (counts, [])
    assert done.site.routes and done.site.trains
