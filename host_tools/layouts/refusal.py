"""Why a layout file cannot be read."""

MOST_PARTS = 2_000_000  # tags, or objects and lists
DEEPEST = 100
LONGEST_NAME = 1000  # which its parts and the notes about it repeat


class Refusal(Exception):
    """Becomes an `InputError`, once the file's name is put before it."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.line = line


def other_format(name: str) -> Refusal:
    return Refusal(f"this is {name}; import reads OSRD RailJSON 2.3 to 3.x, and railML 2.0 to 2.5")


def shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
