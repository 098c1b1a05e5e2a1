"""Analysis algorithms, one a file: functions on arrays and a region."""
