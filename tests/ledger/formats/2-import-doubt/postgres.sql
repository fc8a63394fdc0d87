CREATE SCHEMA format_2_import_doubt;
CREATE FUNCTION format_2_import_doubt.refuse_change() RETURNS trigger
    LANGUAGE plpgsql
    AS $$ BEGIN RAISE EXCEPTION 'the log is append-only'; END $$;
CREATE TABLE format_2_import_doubt.checkpoints (
    version integer NOT NULL,
    book text NOT NULL COLLATE pg_catalog."C",
    day text NOT NULL COLLATE pg_catalog."C",
    known_from bigint NOT NULL,
    known_until bigint NOT NULL,
    state bytea NOT NULL
);
ALTER TABLE ONLY format_2_import_doubt.checkpoints ALTER COLUMN state SET STORAGE EXTERNAL;
CREATE TABLE format_2_import_doubt.ledger_format (
    version integer NOT NULL
);
CREATE TABLE format_2_import_doubt.matches (
    sequence bigint NOT NULL,
    series text NOT NULL
);
CREATE TABLE format_2_import_doubt.originals (
    sha256 text NOT NULL COLLATE pg_catalog."C",
    part integer NOT NULL,
    content bytea NOT NULL
);
ALTER TABLE ONLY format_2_import_doubt.originals ALTER COLUMN content SET STORAGE EXTERNAL;
CREATE TABLE format_2_import_doubt.stored_events (
    sequence bigint NOT NULL,
    originator_id text NOT NULL COLLATE pg_catalog."C",
    originator_version integer NOT NULL,
    topic text NOT NULL,
    stream text NOT NULL COLLATE pg_catalog."C",
    day text NOT NULL COLLATE pg_catalog."C",
    supersedes bigint,
    file integer,
    line integer,
    state text NOT NULL,
    hash text NOT NULL
);
CREATE TABLE format_2_import_doubt.writes (
    first_sequence bigint NOT NULL,
    last_sequence bigint NOT NULL,
    recorded_at text NOT NULL COLLATE pg_catalog."C",
    actor text NOT NULL,
    reason text,
    files text NOT NULL,
    new_accounts text,
    latest_day text,
    hash text NOT NULL
);
INSERT INTO format_2_import_doubt.checkpoints VALUES (5, 'indexed', '', 0, 4611686018427387904, '\x796573');
INSERT INTO format_2_import_doubt.checkpoints VALUES (5, 'BETA/c890486b9adf57421736/accounts', '2023-05-02', 2, 4611686018427387904, '\x48cf493a78019bcad8b8d8d1cf6f66e346831a230323635d034b5d43d31a672067120bc30130387460121669c6098c135741b498ea1a180100da7218e6');
INSERT INTO format_2_import_doubt.ledger_format VALUES (2);
INSERT INTO format_2_import_doubt.originals VALUES ('a306be30a1491d22d49cb8e8af09a778446a37a76bae10c0bcc6545f736f30ee', 1, '\x7801958b3b0ec23010057b4ec1015ed0da498ab80b9f8226957bb4d85b588424f82391db13242e40379ad1d8c85ef6d7336c780a3c67013b379729c38d9c12e4bd84b86229f9e6781c91720c0f410a5ef02a3ce590b71a83939d55a0ced46488a049d715b51569f4c380e3c5f63fd7e1b411ee65450375d0f4fd94324dfbeff701dd0f346b');
INSERT INTO format_2_import_doubt.originals VALUES ('ee2141ac52ef8b00fad052a6254ddd1e7b117d69bf11185e690320713f5c641f', 1, '\x78014b492c49d549ce492c2ed629a92c48d5294bcd2b4dd529cd4b492dcaa9cccc4bd7c9c92fe132323032d63530d43530d271720d71d4c92f28c9cccfd3c94c49cd8508981a18700100cb5417df');
INSERT INTO format_2_import_doubt.stored_events VALUES (1, 'class:2023-01-02/BETA/option', 1, 'class.v1', 'reference', '2023-01-02', NULL, 1, 2, '{"date":"2023-01-02","class":"BETA","type":"option","venue":"idem","underlying":"BETA","lot":"500","style":"american","settlement":"physical","currency":"EUR","class_group":"BETA","product_group":"BETA","unstated":["style","settlement","currency","class_group","product_group","expiry_rule"]}', 'db7c756138aedfff0d7648baf084534263be823f1f07da1500d9cb7e3bc0ac5e');
INSERT INTO format_2_import_doubt.stored_events VALUES (2, 'trade:T1', 1, 'trade.v1', 'class:BETA', '2023-05-02', NULL, 2, 2, '{"id":"T1","date":"2023-05-02","class":"BETA","expiry":"2023-09-15","put_call":"C","strike":"20","version":0,"account":"ANN","side":"buy","quantity":4,"price":"1.2","open_close":"open"}', 'e56967fa12287936f1dd39f7817d1f080818c327453047de6f893a2930138b54');
INSERT INTO format_2_import_doubt.stored_events VALUES (3, 'import_doubt:lost_fill/T1', 1, 'import_doubt.v1', 'reconciliations', '', NULL, NULL, NULL, '{"code":"lost_fill","trade":"T1","stream":"class:BETA","text":"Trade T1 (trades.csv, line 3): Line 2 has the same id and the same terms, but this may be another fill. If it is, import it under an id of its own, and then accept this doubt"}', '74eea7cf1ee5864f59106c105f8205253641c09917e5b7f376208d341a809b8b');
INSERT INTO format_2_import_doubt.writes VALUES (1, 3, '2026-12-24T21:50:51.310548Z', 'maria', NULL, '[{"name": "classes.csv", "sha256": "ee2141ac52ef8b00fad052a6254ddd1e7b117d69bf11185e690320713f5c641f", "kept": true}, {"name": "trades.csv", "sha256": "a306be30a1491d22d49cb8e8af09a778446a37a76bae10c0bcc6545f736f30ee", "kept": true}]', '["ANN"]', '2023-05-02', '390237f5900423c3bb6ef05f47275c97e1793387c7d726ed0a9fc6ee85601bfa');
ALTER TABLE ONLY format_2_import_doubt.matches
    ADD CONSTRAINT matches_pkey PRIMARY KEY (sequence);
ALTER TABLE ONLY format_2_import_doubt.originals
    ADD CONSTRAINT originals_pkey PRIMARY KEY (sha256, part);
ALTER TABLE ONLY format_2_import_doubt.stored_events
    ADD CONSTRAINT stored_events_originator_id_originator_version_key UNIQUE (originator_id, originator_version);
ALTER TABLE ONLY format_2_import_doubt.stored_events
    ADD CONSTRAINT stored_events_pkey PRIMARY KEY (sequence);
ALTER TABLE ONLY format_2_import_doubt.writes
    ADD CONSTRAINT writes_pkey PRIMARY KEY (last_sequence);
CREATE INDEX account_facts_by_day_4cf8bb02 ON format_2_import_doubt.stored_events USING btree (stream, day) WHERE ((topic = 'opening.v1'::text) OR (topic = 'trade.v1'::text) OR (topic = 'fee.v1'::text) OR (topic = 'exercise.v1'::text) OR (topic = 'deposit.v1'::text));
CREATE INDEX checkpoints_by_day ON format_2_import_doubt.checkpoints USING btree (version, book, day, known_from, known_until);
CREATE UNIQUE INDEX corrections ON format_2_import_doubt.stored_events USING btree (supersedes) WHERE (supersedes IS NOT NULL);
CREATE INDEX facts_between_accounts_ed253ebb ON format_2_import_doubt.stored_events USING btree (stream, day) WHERE ((topic = 'allocation.v1'::text) OR (topic = 'transfer.v1'::text) OR (topic = 'settlement.v1'::text));
CREATE INDEX facts_by_account_3223d0a5 ON format_2_import_doubt.stored_events USING btree ((((state)::json ->> 'account'::text)), stream, day) WHERE ((topic = 'opening.v1'::text) OR (topic = 'trade.v1'::text) OR (topic = 'fee.v1'::text) OR (topic = 'exercise.v1'::text) OR (topic = 'deposit.v1'::text));
CREATE INDEX futures_and_final_prices_5c9ea7f8 ON format_2_import_doubt.stored_events USING btree (stream, day) WHERE 
CASE
    WHEN (topic = ANY (ARRAY['price.v1'::text, 'risk_array.v1'::text])) THEN ((replace(state, '"put_call":'::text, ''::text) = state) OR (replace(state, '"final"'::text, ''::text) <> state))
    ELSE NULL::boolean
END;
CREATE INDEX stored_events_by_day ON format_2_import_doubt.stored_events USING btree (stream, day);
CREATE INDEX writes_by_time ON format_2_import_doubt.writes USING btree (recorded_at, last_sequence);
CREATE INDEX writes_with_accounts ON format_2_import_doubt.writes USING btree (last_sequence) WHERE (new_accounts IS NOT NULL);
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON format_2_import_doubt.matches FOR EACH STATEMENT EXECUTE FUNCTION format_2_import_doubt.refuse_change();
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON format_2_import_doubt.originals FOR EACH STATEMENT EXECUTE FUNCTION format_2_import_doubt.refuse_change();
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON format_2_import_doubt.stored_events FOR EACH STATEMENT EXECUTE FUNCTION format_2_import_doubt.refuse_change();
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON format_2_import_doubt.writes FOR EACH STATEMENT EXECUTE FUNCTION format_2_import_doubt.refuse_change();
