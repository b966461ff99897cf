-- What tells this store from any other that writes to the same InfluxDB, and when it was given. One row.
CREATE TABLE identity (one INTEGER PRIMARY KEY CHECK (one = 1), id TEXT NOT NULL, since_ns INTEGER NOT NULL);
INSERT INTO identity VALUES (
    1, lower(hex(randomblob(6))), CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER) * 1000000);

-- How many points InfluxDB has refused as beyond its retention, and when it last did. At most one row.
CREATE TABLE expired (one INTEGER PRIMARY KEY CHECK (one = 1), points INTEGER NOT NULL, last_ns INTEGER NOT NULL);
