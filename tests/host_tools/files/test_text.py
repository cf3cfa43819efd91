import pytest

from host_tools.errors import InputError
from host_tools.files.text import read_text

TEXT = "# 北京南站 Süd\n" + 'name = "Стрелка 🚆"\n' * 3


@pytest.mark.parametrize("mark", ["", "\ufeff", "\ufeff\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_encoding_reads_the_same(tmp_path, encoding, mark):
    path = tmp_path / "file"
    path.write_bytes((mark + TEXT).replace("\n", "\r\n").encode(encoding))
    assert read_text(path) == TEXT


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"a\r\nb\r\nS\xfcd", ":3: this is not UTF-8 or UTF-16 text"),
        (b"a\rb\rS\xfcd", ":3: this is not UTF-8 or UTF-16 text"),
        ("a\nb".encode("utf-16")[:-1], ":2: this is not UTF-8 or UTF-16 text"),
        (b"#" * (2**24 + 1), ": larger than the limit of 16 MiB"),
    ],
    ids=["code page", "code page with CR", "cut short", "too large"],
)
def test_what_is_not_text_is_refused(tmp_path, data, cause):
    path = tmp_path / "file"
    path.write_bytes(data)
    with pytest.raises(InputError) as refusal:
        read_text(path)
    assert str(refusal.value).startswith(f"{path}{cause}")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("", ": Is a directory"),
        ("absent", "/absent: No such file or directory"),
        ("\x1b[2J", "/\\x1b[2J: No such file or directory"),
        ("a\0", "/a\\x00: not a possible file name"),
    ],
)
def test_what_is_not_a_file_is_refused(tmp_path, name, message):
    with pytest.raises(InputError) as refusal:
        read_text(tmp_path / name)
    assert str(refusal.value) == f"{tmp_path}{message}"
