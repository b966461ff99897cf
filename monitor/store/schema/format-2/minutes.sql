-- Derived from readings: see compliance/rollup.py. Exposure is 10^(LAeq/10) times seconds.
-- A row from format 1 has no least_exposure. It is worked out afresh when it is read, until it has been replaced.
ALTER TABLE minutes RENAME TO minutes_1;
CREATE TABLE minutes (
    station TEXT NOT NULL, minute INTEGER NOT NULL,
    before_s INTEGER NOT NULL, after_s INTEGER NOT NULL, origin INTEGER NOT NULL, flags INTEGER NOT NULL,
    exposure REAL, seconds REAL, least_exposure REAL, most_exposure REAL, replaced_exposure REAL,
    laeq_seconds REAL, lafmax_seconds REAL, lasmax_seconds REAL, lcpeak_seconds REAL,
    ppv_seconds REAL, pvs_seconds REAL, vdb_seconds REAL,
    lafmax REAL, lasmax REAL, lcpeak REAL, ppv REAL, pvs REAL, vdb REAL, longest_s REAL,
    PRIMARY KEY (station, minute, before_s, after_s, origin, flags)) WITHOUT ROWID;
INSERT INTO minutes (station, minute, before_s, after_s, origin, flags, exposure, seconds)
    SELECT station, minute, 0, 0, 0, flags, exposure, seconds FROM minutes_1;
DROP TABLE minutes_1;
CREATE INDEX minutes_outdated ON minutes (station, minute) WHERE least_exposure IS NULL;
