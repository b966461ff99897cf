-- A window can have several in turn: see compliance/exceedances.py. `withdrawn` is null while one stands.
-- `window` is null until a later one is declared in the same window, and is then that window as it was.
ALTER TABLE exceedances RENAME TO exceedances_1;
CREATE TABLE exceedances (
    id INTEGER PRIMARY KEY, station TEXT NOT NULL, window_id INTEGER NOT NULL REFERENCES windows,
    declared_ns INTEGER NOT NULL, withdrawn TEXT, window TEXT);
INSERT INTO exceedances
    SELECT old.id, station, window_id, declared_ns, CASE WHEN json_extract(window, '$.tier') < 3 THEN '{}' END, NULL
    FROM exceedances_1 AS old JOIN windows ON windows.id = window_id;
DROP TABLE exceedances_1;
CREATE INDEX exceedances_by_window ON exceedances (window_id);
CREATE UNIQUE INDEX exceedances_standing ON exceedances (window_id) WHERE withdrawn IS NULL;
-- Format 1 sealed an exceedance only as part of its window. Housekeeping seals these.
INSERT INTO unsealed SELECT station, 'exceedance', id FROM exceedances;

CREATE INDEX alerts_by_exceedance ON alerts (json_extract(alert, '$.exceedance_id'))
    WHERE json_extract(alert, '$.exceedance_id') IS NOT NULL;
