-- The readings that start in one minute, packed by codec.py.
CREATE TABLE readings (
    station TEXT NOT NULL, minute INTEGER NOT NULL, packed BLOB NOT NULL,
    UNIQUE (station, minute));

-- Readings that disagreed with those already stored for their time.
CREATE TABLE conflicts (
    station TEXT NOT NULL, minute INTEGER NOT NULL, packed BLOB NOT NULL,
    UNIQUE (station, minute));

CREATE TABLE events (
    id INTEGER PRIMARY KEY, station TEXT NOT NULL, start_ns INTEGER NOT NULL,
    frames INTEGER NOT NULL, event TEXT NOT NULL);
CREATE INDEX events_by_time ON events (station, start_ns);
CREATE TABLE waveforms (event_id INTEGER PRIMARY KEY REFERENCES events, packed BLOB NOT NULL);

-- Retention has been through all before this minute.
CREATE TABLE thinned (station TEXT PRIMARY KEY, minute INTEGER NOT NULL) WITHOUT ROWID;

CREATE TABLE mailings (name TEXT PRIMARY KEY, last_day TEXT NOT NULL) WITHOUT ROWID;

CREATE TABLE files (
    station TEXT NOT NULL, name TEXT NOT NULL, version TEXT NOT NULL,
    PRIMARY KEY (station, name)) WITHOUT ROWID;

-- Derived from readings. Exposure is 10^(LAeq/10) times seconds. Louder conflicts would add disputed_exposure.
CREATE TABLE minutes (
    station TEXT NOT NULL, minute INTEGER NOT NULL, flags INTEGER NOT NULL,
    exposure REAL, seconds REAL, disputed_exposure REAL,
    lafmax_seconds REAL, lasmax_seconds REAL, lcpeak_seconds REAL,
    ppv_seconds REAL, pvs_seconds REAL, vdb_seconds REAL,
    lafmax REAL, lasmax REAL, lcpeak REAL, ppv REAL, pvs REAL, vdb REAL, longest_s REAL,
    PRIMARY KEY (station, minute)) WITHOUT ROWID;

-- The settings under which a station was judged, from the minute at which they came into force.
CREATE TABLE rulebooks (
    station TEXT NOT NULL, since_minute INTEGER NOT NULL, rulebook TEXT NOT NULL,
    PRIMARY KEY (station, since_minute));

CREATE TABLE windows (
    id INTEGER PRIMARY KEY, station TEXT NOT NULL, end_minute INTEGER NOT NULL,
    start_minute INTEGER NOT NULL, metric TEXT NOT NULL, criterion TEXT NOT NULL, window TEXT NOT NULL,
    UNIQUE (station, end_minute, start_minute, metric, criterion));

CREATE TABLE days (
    station TEXT NOT NULL, date TEXT NOT NULL, summary TEXT NOT NULL,
    PRIMARY KEY (station, date)) WITHOUT ROWID;

-- Windows are up to date until this minute, apart from the spans in due.
CREATE TABLE judged (station TEXT PRIMARY KEY, minute INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE due (
    id INTEGER PRIMARY KEY, station TEXT NOT NULL,
    start_minute INTEGER NOT NULL, end_minute INTEGER NOT NULL);

CREATE TABLE exceedances (
    id INTEGER PRIMARY KEY, window_id INTEGER NOT NULL UNIQUE REFERENCES windows,
    declared_ns INTEGER NOT NULL);

-- Faults that stand now, so that a restart does not announce them again.
CREATE TABLE conditions (
    station TEXT NOT NULL, kind TEXT NOT NULL, since_ns INTEGER NOT NULL, detail TEXT NOT NULL,
    PRIMARY KEY (station, kind)) WITHOUT ROWID;

CREATE TABLE health (
    station TEXT NOT NULL, minute INTEGER NOT NULL, health TEXT NOT NULL,
    PRIMARY KEY (station, minute)) WITHOUT ROWID;

CREATE TABLE alerts (id TEXT NOT NULL UNIQUE, at_ns INTEGER NOT NULL, alert TEXT NOT NULL);
-- A remark is why the last try failed or, once done, why there was no need to send.
CREATE TABLE deliveries (
    alert_id TEXT NOT NULL REFERENCES alerts (id), route TEXT NOT NULL,
    due_ns INTEGER NOT NULL, done_ns INTEGER, remark TEXT,
    UNIQUE (alert_id, route));
CREATE INDEX deliveries_waiting ON deliveries (route) WHERE done_ns IS NULL;

-- Exclusions, calibrations, acknowledgements, complaints, mutes and clips: see journal.py.
CREATE TABLE entries (
    id INTEGER PRIMARY KEY, kind TEXT NOT NULL, station TEXT NOT NULL,
    start_ns INTEGER NOT NULL, end_ns INTEGER NOT NULL, ref INTEGER,
    at_ns INTEGER NOT NULL, author TEXT NOT NULL, body TEXT NOT NULL);
CREATE INDEX entries_by_time ON entries (kind, station, end_ns);
CREATE INDEX entries_by_ref ON entries (kind, ref) WHERE ref IS NOT NULL;

-- The hash chain, and the rows that are still being filled: see ledger.py.
CREATE TABLE ledger (
    seq INTEGER PRIMARY KEY, at_ns INTEGER NOT NULL,
    station TEXT NOT NULL, kind TEXT NOT NULL, key INTEGER NOT NULL, minute INTEGER NOT NULL,
    digest BLOB NOT NULL, link BLOB NOT NULL);
CREATE INDEX ledger_by_row ON ledger (station, kind, key);
CREATE TABLE unsealed (
    station TEXT NOT NULL, kind TEXT NOT NULL, key INTEGER NOT NULL,
    PRIMARY KEY (station, kind, key)) WITHOUT ROWID;

-- What InfluxDB has not acknowledged. For readings, from_ns is the cursor within the minute.
CREATE TABLE exports (
    station TEXT NOT NULL, kind TEXT NOT NULL, key INTEGER NOT NULL, minute INTEGER NOT NULL,
    from_ns INTEGER NOT NULL, state TEXT NOT NULL, reason TEXT,
    PRIMARY KEY (station, kind, key)) WITHOUT ROWID;
CREATE INDEX exports_newest ON exports (minute) WHERE state != 'refused';
CREATE INDEX exports_refused ON exports (minute) WHERE state = 'refused';
