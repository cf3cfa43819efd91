"""The people who run a simulated railway: its signaller and maintainer, and their timetable."""
