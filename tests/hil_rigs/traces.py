from hil_rigs.trace import FORMAT, VERSION, read_lines


def read_trace(path):
    """The header, then each event."""
    return [entry for _, entry in read_lines(path, FORMAT, VERSION)]
