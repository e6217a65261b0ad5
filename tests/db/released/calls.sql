-- A database with five calls, as release bd00b6f wrote it.
BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0001');
CREATE TABLE call_audio (
	call INTEGER NOT NULL,
	turn INTEGER NOT NULL,
	started DOUBLE NOT NULL,
	wav BLOB NOT NULL,
	PRIMARY KEY (call, turn)
);
INSERT INTO "call_audio" VALUES(1,0,1935403200.0,X'52494646');
CREATE TABLE call_hours (
	hour INTEGER NOT NULL,
	outcome TEXT NOT NULL,
	calls INTEGER NOT NULL,
	turns INTEGER NOT NULL,
	replies INTEGER NOT NULL,
	reply_seconds DOUBLE NOT NULL,
	PRIMARY KEY (hour, outcome)
);
INSERT INTO "call_hours" VALUES(537612,'transfer',3,3,3,0.75);
INSERT INTO "call_hours" VALUES(537612,'operator',2,4,2,0.5);
CREATE TABLE calls (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	call_id TEXT NOT NULL,
	caller TEXT NOT NULL,
	outcome TEXT NOT NULL,
	listing_name TEXT NOT NULL,
	wanted_name TEXT NOT NULL,
	started DOUBLE NOT NULL,
	seconds DOUBLE NOT NULL,
	failed BOOLEAN NOT NULL,
	marked BOOLEAN NOT NULL,
	listing_id INTEGER,
	number TEXT,
	wanted_id INTEGER,
	turns JSON NOT NULL
);
INSERT INTO "calls" VALUES(1,'a@b','201','transfer','Bo Li','',1935403200.0,9.5,0,0,1,'7',NULL,'[{"start": 1.5, "prompt": "Who?", "heard": "Li", "mode": "spoken", "boundary": null, "candidates": [{"name": "Bo Li", "probability": 0.9, "listing_id": 1}], "decision": "connecting", "reason": "sure", "reply_delay": 0.25, "details": {}}]');
INSERT INTO "calls" VALUES(2,'a@b','201','transfer','Bo Li','Jo Lee',1935403200.0,9.5,1,1,1,'7',2,'[{"start": 1.5, "prompt": "Who?", "heard": "Li", "mode": "spoken", "boundary": null, "candidates": [{"name": "Bo Li", "probability": 0.9, "listing_id": 1}], "decision": "connecting", "reason": "sure", "reply_delay": 0.25, "details": {}}]');
INSERT INTO "calls" VALUES(3,'console-0123','console','transfer','Bo Li','',1935403200.0,9.5,0,0,1,'7',NULL,'[{"start": 1.5, "prompt": "Who?", "heard": "Li", "mode": "spoken", "boundary": null, "candidates": [{"name": "Bo Li", "probability": 0.9, "listing_id": 1}], "decision": "connecting", "reason": "sure", "reply_delay": 0.25, "details": {}}]');
INSERT INTO "calls" VALUES(4,'a@b','201','operator','','',1935403200.0,9.5,1,0,NULL,'100',NULL,'[{"start": 1.5, "prompt": "Who?", "heard": "Li", "mode": "spoken", "boundary": null, "candidates": [{"name": "Bo Li", "probability": 0.9, "listing_id": 1}], "decision": "connecting", "reason": "sure", "reply_delay": 0.25, "details": {}}, {"start": 1.5, "prompt": "Who?", "heard": "Li", "mode": "spoken", "boundary": null, "candidates": [{"name": "Bo Li", "probability": 0.9, "listing_id": 1}], "decision": "dial_operator", "reason": "sure", "reply_delay": null, "details": {}}]');
INSERT INTO "calls" VALUES(5,'a@b','201','operator','','',1935403200.0,9.5,1,0,NULL,'100',NULL,'[{"start": 1.5, "prompt": "Who?", "heard": "Li", "mode": "spoken", "boundary": null, "candidates": [{"name": "Bo Li", "probability": 0.9, "listing_id": 1}], "decision": "connecting", "reason": "sure", "reply_delay": 0.25, "details": {}}, {"start": 1.5, "prompt": "Who?", "heard": "Li", "mode": "spoken", "boundary": null, "candidates": [{"name": "Bo Li", "probability": 0.9, "listing_id": 1}], "decision": "dial_emergency", "reason": "sure", "reply_delay": null, "details": {}}]');
CREATE TABLE listings (
	id INTEGER NOT NULL,
	source_id INTEGER NOT NULL,
	source_key TEXT NOT NULL,
	surname TEXT NOT NULL,
	given TEXT NOT NULL,
	department TEXT NOT NULL,
	city TEXT NOT NULL,
	details TEXT NOT NULL,
	by_surname TEXT NOT NULL,
	by_given TEXT NOT NULL,
	number TEXT NOT NULL,
	hidden SMALLINT NOT NULL,
	overridden TEXT DEFAULT '' NOT NULL,
	retired BOOLEAN DEFAULT 0 NOT NULL,
	PRIMARY KEY (id)
);
INSERT INTO "listings" VALUES(1,0,'','Li','Bo','','','','li bo','bo li','7',0,'',0);
INSERT INTO "listings" VALUES(2,0,'','Lee','Jo','','','','lee jo','jo lee','8',0,'',0);
CREATE TABLE notes (
	source_id INTEGER NOT NULL,
	place TEXT NOT NULL,
	name TEXT NOT NULL,
	reason TEXT NOT NULL,
	skipped BOOLEAN NOT NULL
);
CREATE TABLE other_names (
	"key" TEXT NOT NULL,
	listing_id INTEGER NOT NULL,
	surname TEXT NOT NULL,
	PRIMARY KEY ("key", listing_id)
);
CREATE TABLE recordings (
	listing_id INTEGER NOT NULL,
	digest TEXT NOT NULL,
	wav BLOB NOT NULL,
	PRIMARY KEY (listing_id),
	UNIQUE (digest)
);
CREATE TABLE sources (
	id INTEGER NOT NULL,
	name TEXT NOT NULL,
	listing_count INTEGER NOT NULL,
	refreshed DOUBLE,
	failure TEXT NOT NULL,
	PRIMARY KEY (id),
	UNIQUE (name)
);
CREATE TABLE state (
	id INTEGER NOT NULL,
	revision TEXT NOT NULL,
	listing_count INTEGER NOT NULL,
	last_listing_id INTEGER NOT NULL,
	PRIMARY KEY (id)
);
INSERT INTO "state" VALUES(1,'270b229632ac41c7bd1737050bf13fe0',2,2);
CREATE INDEX listings_by_surname ON listings (by_surname);
CREATE INDEX listings_by_given ON listings (by_given);
CREATE INDEX listings_by_number ON listings (number);
CREATE INDEX other_names_by_listing ON other_names (listing_id);
CREATE INDEX calls_by_start ON calls (started, id);
CREATE INDEX calls_by_call_id ON calls (call_id, started, id);
CREATE INDEX calls_by_caller ON calls (caller, started, id);
CREATE INDEX calls_by_outcome ON calls (outcome, started, id);
CREATE INDEX calls_by_listing_id ON calls (listing_id, started, id);
CREATE INDEX calls_by_failed ON calls (failed, started, id);
CREATE INDEX calls_by_marked ON calls (marked, started, id);
CREATE INDEX call_audio_by_start ON call_audio (started);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('calls',5);
COMMIT;
