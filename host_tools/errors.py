"""The two ways a command fails without reaching a verdict."""


class InputError(Exception):
    """A file or argument is wrong: exit code 2. The message names the place and the cause."""


class RigError(Exception):
    """The rig or a device failed, which says nothing about the firmware: exit code 3."""
