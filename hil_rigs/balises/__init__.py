"""The rig's stand-ins for balises, the units that set them, and the trains' readers."""
