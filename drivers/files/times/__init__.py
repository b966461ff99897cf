"""From a table's cells to times in UTC, for noise logs and weather alike."""
