import gzip
import json

import pytest

from host_tools.errors import InputError
from host_tools.layouts.source import MOST_BYTES, read_layout
from tests.host_tools.layouts.sources import railjson, railml, track

JSON = json.dumps(railjson({"Süd": 400}), ensure_ascii=False, indent=1)
XML = railml(track("Süd", 400))


@pytest.mark.parametrize("text", [JSON, '<?xml version="1.0" encoding="UTF-16"?>' + XML], ids="JX")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode(tmp_path, text, encoding):
    (tmp_path / "layout").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert [each.name for each in read_layout(tmp_path / "layout").tracks] == ["Süd"]


@pytest.mark.parametrize(
    ("encoding", "name"), [("ISO-8859-1", "Süd"), ("windows-1250", "Plzeň"), ("Shift_JIS", "尼崎")]
)
def test_a_declared_encoding(imported, encoding, name):
    text = f"<?xml version='1.0' encoding='{encoding}'?>" + XML.replace("Süd", name)
    assert imported(text.encode(encoding)).rows("track", "name") == [(name,)]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('<railML xmlns="https://www.railml.org/schemas/3.2" version="3.2"/>', "is railML 3.2;"),
        ('<railML xmlns="https://www.railml.org/schemas/3.1"/>', "is railML 3.1;"),
        ("<railML><infrastructure><topology/></infrastructure></railML>", "is railML 3;"),
        ('<railml><infrastructure version="1.1"/></railml>', "is railML 1.1;"),
        (XML.replace('"2.4"', '"2.14"'), "is railML 2.14;"),
        ('<railml version="2.2"><timetable/></railml>', "no infrastructure; it holds timetable"),
        (railml(), "railML 2.4 file has no tracks"),
        ('<osm version="0.6"/>', "is OpenStreetMap XML;"),
        ("<net/>", "root is <net>"),
        (JSON.replace("3.4.12", "4.0.0"), "is RailJSON version 4.0.0;"),
        (JSON.replace("3.4.12", "1.0"), "is RailJSON version 1.0;"),
        ('{"type": "FeatureCollection", "features": []}', "is GeoJSON;"),
        ('{"effort_curves": {}}', "rolling stock"),
        ("[1]", "a JSON list"),
        ('format = "vitalrail-site"', "a vitalrail site file"),
        ("km;speed", "neither JSON nor XML"),
        (gzip.compress(b"{}", mtime=0), "a gzip file"),
        (b"PK\x03\x04\xff", "a ZIP archive"),
        (" \n", "is empty"),
        (JSON.encode("latin-1"), ":5: this is not UTF-8 text"),
        ('<?xml version="1.0" encoding="zlib"?><a/>', ":1: the encoding 'zlib' is not known"),
        ('{\n"a": 1,\n}', "not valid JSON"),
        ('{"id": "a", "length": 1, "length": 2}', "the object 'a' has the key 'length' twice"),
        ('{"a": ' + "9" * 5000 + "}", "thousands of digits"),
        ("<railml>\n<a></b>", ":2: not valid XML: mismatched tag"),
        ("<railml>&x;</railml>", "not valid XML: undefined entity"),
        ("<a>" * 100_000, "nested more than 100 deep"),
        ("[" * 100_000, "nested more than 100 deep"),
        ('{"a":' * 100_000, "nested more than 100 deep"),
        ('{"a":' * 101 + "1" + "}" * 101, "nested more than 100 deep"),
        ("<a/>" * 2_000_001, "limit of 2,000,000 tags"),
        ("[" + "[]," * 2_000_001, "limit of 2,000,000 objects and lists"),
        ('<!DOCTYPE r [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><r>&b;</r>', "declares entities"),
        ('<!DOCTYPE r [<!ATTLIST r a CDATA "aa">]><r/>', "declares entities or attributes"),
        (JSON.replace("Süd", "n" * 1001), "id: should be at most 1000 characters"),
        (XML.replace("Süd", "n" * 1001), "name is over 1000 characters"),
        (f'<r xmlns="{"x" * 501}"/>', "a namespace is longer"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_refusals_name_the_cause(refused, content, words):
    assert words in refused(content)


def test_nothing_outside_the_file_is_read(refused, imported, tmp_path):
    other = tmp_path / "other.dtd"
    other.write_text('<!ATTLIST track name CDATA "outside">')
    entity = f'<!DOCTYPE railml [<!ENTITY x SYSTEM "{other.as_uri()}">]><railml>&x;</railml>'
    assert "declares entities" in refused(entity)
    done = imported(f'<!DOCTYPE railml SYSTEM "{other.as_uri()}">{XML}')
    assert done.rows("track", "name") == [("Süd",)]


def test_too_large_or_missing(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_layout(tmp_path / "big")
    with (tmp_path / "big").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 64 MiB"):
        read_layout(tmp_path / "big")
