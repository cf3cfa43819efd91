"""What differs between two versions of a site, in safety terms."""

from host_tools.changes.change import Change
from host_tools.changes.compare import changes, images_changed

__all__ = ["Change", "changes", "images_changed"]
