-- The size of each waveform, and its place in the order of dropping: see space.py. `worth` is null until worked out.
CREATE TABLE waveform_worth (
    event_id INTEGER PRIMARY KEY, bytes INTEGER NOT NULL, is_inherited INTEGER NOT NULL, worth REAL);
CREATE INDEX waveforms_by_worth ON waveform_worth (worth);
CREATE INDEX new_waveforms_by_worth ON waveform_worth (worth) WHERE NOT is_inherited;
-- Format 1 kept waveforms for ever, so the default budget leaves those alone.
INSERT INTO waveform_worth SELECT event_id, length(packed), 1, NULL FROM waveforms;

-- One row of running totals, so that nothing has to add up the history.
CREATE TABLE waveform_bytes (total INTEGER NOT NULL, inherited INTEGER NOT NULL);
INSERT INTO waveform_bytes SELECT coalesce(sum(bytes), 0), coalesce(sum(bytes), 0) FROM waveform_worth;

CREATE TRIGGER waveform_added AFTER INSERT ON waveforms BEGIN
    DELETE FROM waveform_worth WHERE event_id = new.event_id; INSERT INTO waveform_worth
    VALUES (new.event_id, length(new.packed), 0, NULL); END;
CREATE TRIGGER waveform_removed AFTER DELETE ON waveforms BEGIN
    DELETE FROM waveform_worth WHERE event_id = old.event_id; END;
CREATE TRIGGER event_judged_again AFTER UPDATE OF event ON events BEGIN
    UPDATE waveform_worth SET worth = NULL WHERE event_id = new.id; END;
CREATE TRIGGER waveform_counted AFTER INSERT ON waveform_worth BEGIN
    UPDATE waveform_bytes SET total = total + new.bytes; END;
CREATE TRIGGER waveform_uncounted AFTER DELETE ON waveform_worth BEGIN
    UPDATE waveform_bytes SET total = total - old.bytes, inherited = inherited - old.bytes * old.is_inherited; END;
