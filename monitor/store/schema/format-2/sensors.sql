-- The source and gain for which a sound card's scale holds, under the site file's `settings`.
CREATE TABLE expected_inputs (
    station TEXT PRIMARY KEY, settings TEXT NOT NULL, source TEXT NOT NULL, gain TEXT NOT NULL
) WITHOUT ROWID;
