-- Which instrument measured at a station, and when: see deployments.py. `end_ns` is null while it is there.
CREATE TABLE deployments (
    id INTEGER PRIMARY KEY, station TEXT NOT NULL, start_ns INTEGER NOT NULL, end_ns INTEGER,
    is_from_files INTEGER NOT NULL, unit TEXT NOT NULL);
CREATE INDEX deployments_by_time ON deployments (station, start_ns);

-- Stations of format 1 whose deployments are still to be worked out from their health and waveforms.
CREATE TABLE deployments_due (station TEXT PRIMARY KEY) WITHOUT ROWID;
INSERT INTO deployments_due SELECT DISTINCT station FROM rulebooks;

-- Links of the chain up to `seq` that name `old_id` are about rows that went to `new_id`. `station` is empty.
CREATE TABLE renames (
    id INTEGER PRIMARY KEY, station TEXT NOT NULL, old_id TEXT NOT NULL, new_id TEXT NOT NULL,
    seq INTEGER NOT NULL, minute INTEGER NOT NULL);
