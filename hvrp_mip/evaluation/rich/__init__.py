"""Routes whose loads and timetables depend on the whole order of their stops."""
