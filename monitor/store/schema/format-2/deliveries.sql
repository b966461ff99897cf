-- How one alert stands with one recipient of a route: see receipts.py.
CREATE TABLE receipts (
    alert_id TEXT NOT NULL, route TEXT NOT NULL, recipient TEXT NOT NULL, state TEXT NOT NULL,
    first_try_ns INTEGER, tries INTEGER NOT NULL, unknown_tries INTEGER NOT NULL, remark TEXT,
    PRIMARY KEY (alert_id, route, recipient)) WITHOUT ROWID;

-- Format 1 knew only routes. The recipient '' stands for all of them, and a failed try may have reached some.
INSERT INTO receipts
    SELECT alert_id, route, '', 'delivered', done_ns, 1, 0, NULL FROM deliveries
    WHERE done_ns IS NOT NULL AND remark IS NULL;
INSERT INTO receipts
    SELECT alert_id, route, '', 'unconfirmed', NULL, 1, 1, remark FROM deliveries
    WHERE done_ns IS NULL AND remark IS NOT NULL;

-- How often an instrument's fault has come back, until it has stayed away: see alerts/conditions.py.
CREATE TABLE recurrences (
    station TEXT NOT NULL, kind TEXT NOT NULL, count INTEGER NOT NULL,
    first_ns INTEGER NOT NULL, last_ns INTEGER NOT NULL, lasted_ns INTEGER NOT NULL,
    PRIMARY KEY (station, kind)) WITHOUT ROWID;
