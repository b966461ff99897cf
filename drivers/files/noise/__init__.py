"""The steps of reading a noise log.

`table_log` runs them in this order: layout, columns, records, intervals, clashes.
"""
