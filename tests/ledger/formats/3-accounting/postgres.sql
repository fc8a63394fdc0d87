CREATE SCHEMA format_3_accounting;
CREATE FUNCTION format_3_accounting.refuse_change() RETURNS trigger
    LANGUAGE plpgsql
    AS $$ BEGIN RAISE EXCEPTION 'the log is append-only'; END $$;
CREATE TABLE format_3_accounting.checkpoints (
    version integer NOT NULL,
    book text NOT NULL COLLATE pg_catalog."C",
    day text NOT NULL COLLATE pg_catalog."C",
    known_from bigint NOT NULL,
    known_until bigint NOT NULL,
    state bytea NOT NULL
);
ALTER TABLE ONLY format_3_accounting.checkpoints ALTER COLUMN state SET STORAGE EXTERNAL;
CREATE TABLE format_3_accounting.ledger_format (
    version integer NOT NULL
);
CREATE TABLE format_3_accounting.matches (
    sequence bigint NOT NULL,
    series text NOT NULL
);
CREATE TABLE format_3_accounting.originals (
    sha256 text NOT NULL COLLATE pg_catalog."C",
    part integer NOT NULL,
    content bytea NOT NULL
);
ALTER TABLE ONLY format_3_accounting.originals ALTER COLUMN content SET STORAGE EXTERNAL;
CREATE TABLE format_3_accounting.stored_events (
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
CREATE TABLE format_3_accounting.writes (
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
INSERT INTO format_3_accounting.checkpoints VALUES (5, 'indexed', '', 0, 4611686018427387904, '\x796573');
INSERT INTO format_3_accounting.checkpoints VALUES (5, 'BETA/c890486b9adf57421736/market', '2023-05-10', 20, 4611686018427387904, '\xe04112be78019b000000910091');
INSERT INTO format_3_accounting.checkpoints VALUES (5, 'BETA/c890486b9adf57421736/accounts', '2023-05-04', 20, 4611686018427387904, '\x4745820678019bcad8bcd8d1cf6f66e346831a230323635d034b5d43d31a6720671203cb0130387460b193bf1376256c30254b3dfc43835db12a626280299a84c51ae6092c135741ac36d535300100eee935c6');
INSERT INTO format_3_accounting.checkpoints VALUES (5, 'BETA/c890486b9adf57421736/accounts', '2023-05-10', 20, 4611686018427387904, '\x64b8d0d478019bcad8bcd8d1cf6f66c3818973361ad418191819eb1a58ea1a9ad6380339cb1ccdf581b287585641244c750d0d104ca303870e1c006320b1d8c9df696623a611931858701a0dd4728809611e2ea3977af88706bb62359c8901e802203874601216bb992681fc067219db24b835062670a6a10100b41359a0');
INSERT INTO format_3_accounting.ledger_format VALUES (3);
INSERT INTO format_3_accounting.originals VALUES ('03a1bcb0543ebec38586076d86cce16050ffc794993ab5212daf8a876f45ccfd', 1, '\x78014b492c49d549ce492c2ed649ad28c82caad429282d894f4eccc9d1292e29cacc4ed52928ca4c4ee532323032d63530d53534d071720d71d481f02d759c812c1d433d53032e00baa415e4');
INSERT INTO format_3_accounting.originals VALUES ('11373c69a7a409aee600945d96eef5acc9eeefe9832dcebe8a74b273c7f0aea3', 1, '\x78014b4c4ece2fcd2bd1c94b2d29c9cc4bd729482c4a0572f3cbf3528bb8fc7dfd3c75d28bf28b8b757492733281125c8e7e7e20b53a60292e277f27249e877f68b02b98af93915f5a9cca0500019d1ed5');
INSERT INTO format_3_accounting.originals VALUES ('1cacd0aff255b99c1127967961327d3ad539534b0bbe0fef18ac47ec646ccefc', 1, '\x7801458cb10a02311044fbfd8a63fbc819b1b450f00fec423842b2e8626e23978d9e7f2f11c472decc1be742542ee23d701a0e039ece97a3b1a3dd213c491a75c6896684268996fc66b9fe76087796af551f991581d62905ed4e7f30e3de580b42afa9dec242b5732839fde31652896d26d15e3a94a21c69a3aba2870f42db2f67');
INSERT INTO format_3_accounting.originals VALUES ('2ec1cf5d936dcb4d06e8b19b445c60f868e2c26d66fd0d112aa0d70a44c0da21', 1, '\x7801cb4cd149492c49d5494c4ece2fcd2bd149ce492c2ed649ad28c82caad429282d894f4eccc9d1292e29cacc4ed5492d4b052a292c4dcc2bc92ca9e47234d731323032d63530d53534d0f1f7f5f3d471720d71840a5aea3803593a40e332d3f372411acdb8005a65238a');
INSERT INTO format_3_accounting.originals VALUES ('504c25980b694ef520153e4ccf9edbcaf78948bba3dd64f7871a826a85fc52f7', 1, '\x78012d8cb10ec2300c05f77ecb6b9596303012c4ccd21d598e078ba894d891e0efc9d0ed74279d6664720131bfdbe6e0426690efaef587bdf993a91498577d094cb3e0d36873f55eabb20c6bc41296d318ce6388488f84745faf87bbe0d60926fd31639e6218fed86a2360');
INSERT INTO format_3_accounting.originals VALUES ('85d557e63b9eb7b199b6476b07e251f76948b1d1c011cd83b9465f4e70683dca', 1, '\x780175ccbd0ac2301405e0bdcf722a696207c7460a4eed609c252677b8586acd0fd8b737a0a0836e9773be73d9c3db44b0ceddf29ce0261b23e8b17058b1e47476769a1053e02b21b227dcb39d13a7d206765499065248558bb61612dd3040f7a67b673beccb8548e5c716cd468acac88f57d0a3fee7dbe255f1eadb1fc6d3b1ffb1b8e415f23578025ee338ef');
INSERT INTO format_3_accounting.originals VALUES ('a0e9cab230653119566c0a6accfae8dc86dbae3bd8646755f985493bc51dce96', 1, '\x780173cc53c8cc2b4bcd2b494d51c8cb2fc94c4eb55270720d7154282ec8c92c29562829cf5748cb2f52c8cf4bd5e302006e040f7f');
INSERT INTO format_3_accounting.originals VALUES ('a67b20d46b77e356df7e38edc8ae895fa3c0b32973a18a0649bba78708059f2e', 1, '\x78016d8c310bc2301484f7fe96abc4840e8e460a6e1d8cb3c4e40d0f436d9317b0ffde800e0e6ec7ddf71d47442f041fc2b3ce82907c29a0d7c279c352e5167c4a2892f941281c096bf5b3b0b43573a0ce6968a54daf865e19d8c9c28eeef8ed0e38b58442ed63c07e6754e7cc2f7f9eae97f18f71af1bcc477803b0032e4d');
INSERT INTO format_3_accounting.originals VALUES ('d7a624aae7fcfca781b9e7ee6d725291c6cd339255272bf2cf2c4d89b68068c4', 1, '\x780115c8410a80201005d0bd67f986291ec1681754ae43c62984b0105d78fbe82d5f8a88a13202d1d372c5c90c6aa570a68e5a42e4bf8eda5f16d308adb491ca4a65302f7e73d08355707ec56e40378792f2253ed5e51ada');
INSERT INTO format_3_accounting.originals VALUES ('ee2141ac52ef8b00fad052a6254ddd1e7b117d69bf11185e690320713f5c641f', 1, '\x78014b492c49d549ce492c2ed629a92c48d5294bcd2b4dd529cd4b492dcaa9cccc4bd7c9c92fe132323032d63530d43530d271720d71d4c92f28c9cccfd3c94c49cd8508981a18700100cb5417df');
INSERT INTO format_3_accounting.originals VALUES ('fdd1c23793a601d08f612bf48309ae0a899f5aa0667af5f01dbbbe02c1c5b147', 1, '\x78014b492c49d5492e2d2a4acd4baed4494a2c4ed529020a7119191819eb1a98ea1a1ae8b88606e98406bbe818ea19720100798a0dbc');
INSERT INTO format_3_accounting.stored_events VALUES (1, 'class:2023-01-02/BETA/option', 1, 'class.v1', 'reference', '2023-01-02', NULL, 1, 2, '{"date":"2023-01-02","class":"BETA","type":"option","venue":"idem","underlying":"BETA","lot":"500","style":"american","settlement":"physical","currency":"EUR","class_group":"BETA","product_group":"BETA","unstated":["style","settlement","currency","class_group","product_group","expiry_rule"]}', 'db7c756138aedfff0d7648baf084534263be823f1f07da1500d9cb7e3bc0ac5e');
INSERT INTO format_3_accounting.stored_events VALUES (2, 'account:OMNI', 1, 'account.v1', 'reference', '', NULL, 2, 2, '{"account":"OMNI","netting":"gross","owner":"client"}', '8e04bdb2f676b0ebb85cd1e7491f8b3fd54544ab9ace8c64a9016bb350c0ab65');
INSERT INTO format_3_accounting.stored_events VALUES (3, 'account:ANN', 1, 'account.v1', 'reference', '', NULL, 2, 3, '{"account":"ANN","netting":"net","parent":"OMNI"}', '113f8d9c2086f9838cd05acc3942dc648f1c1998355a4356b045dce78bba584a');
INSERT INTO format_3_accounting.stored_events VALUES (4, 'account:BOB', 1, 'account.v1', 'reference', '', NULL, 2, 4, '{"account":"BOB","netting":"net","parent":"OMNI"}', '72a8b5d364f100bb5edce208cd201fe30553d6a59730c13b46e6d87ab8e6c67b');
INSERT INTO format_3_accounting.stored_events VALUES (5, 'account:HOUSE', 1, 'account.v1', 'reference', '', NULL, 2, 5, '{"account":"HOUSE","netting":"net","owner":"house"}', '661f6ffda04803898219a7b515ce895929d5469010f54dbef9061348cc6200f1');
INSERT INTO format_3_accounting.stored_events VALUES (6, 'fx_rate:2023-05-10/EUR/USD', 1, 'fx_rate.v1', 'rates', '2023-05-10', NULL, 3, 2, '{"date":"2023-05-10","currency":"EUR","base":"USD","rate":"1.1"}', '915010d62b32f3263fd1940f6535faf955fa859c1c56235db00f169813a05c98');
INSERT INTO format_3_accounting.stored_events VALUES (7, 'trade:T1', 1, 'trade.v1', 'class:BETA', '2023-05-02', NULL, 4, 2, '{"id":"T1","date":"2023-05-02","class":"BETA","expiry":"2023-09-15","put_call":"C","strike":"20","version":0,"account":"ANN","side":"sell","quantity":4,"price":"1.2","open_close":"open"}', 'dcdb28e19e1ba4ca09ced7a9d1ae15e39e03d0ffbb903fcba7f7ee03c28b3ef7');
INSERT INTO format_3_accounting.stored_events VALUES (8, 'trade:T2', 1, 'trade.v1', 'class:BETA', '2023-05-03', NULL, 4, 3, '{"id":"T2","date":"2023-05-03","class":"BETA","expiry":"2023-09-15","put_call":"C","strike":"20","version":0,"account":"BOB","side":"sell","quantity":5,"price":"1.3","open_close":"open"}', 'a9804a85cd5281ca5404420111a5e8756fd28d230a56c8baa7af02b622f84215');
INSERT INTO format_3_accounting.stored_events VALUES (9, 'trade:T3', 1, 'trade.v1', 'class:BETA', '2023-05-03', NULL, 4, 4, '{"id":"T3","date":"2023-05-03","class":"BETA","expiry":"2023-09-15","put_call":"C","strike":"20","version":0,"account":"HOUSE","side":"buy","quantity":2,"price":"1.3","open_close":"open"}', 'bd6b10dc221aa078a60a5a235a03890744c7076ff9c89e5636f447372b059d53');
INSERT INTO format_3_accounting.stored_events VALUES (10, 'fee:F1', 1, 'fee.v1', 'fees', '2023-05-03', NULL, 5, 2, '{"id":"F1","date":"2023-05-03","account":"HOUSE","fee":"2.5","currency":"EUR","trade":"T3","fee_type":"clearing"}', '0a64f8e49c5591ba97474d75e329162260ecae33a09b34520f0306810714bd1c');
INSERT INTO format_3_accounting.stored_events VALUES (11, 'price:2023-05-10/BETA/2023-09-15/C/20', 1, 'price.v1', 'class:BETA', '2023-05-10', NULL, 6, 2, '{"class":"BETA","expiry":"2023-09-15","put_call":"C","strike":"20","version":0,"date":"2023-05-10","price":"1.5","price_type":"settlement"}', '2069b643dea7f362cf2e7fdebb6486953203b01990ba854eb096d09a2354cdaf');
INSERT INTO format_3_accounting.stored_events VALUES (12, 'reconciliation:2023-05-03/trades/11/2aadf401', 1, 'reconciliation.v1', 'reconciliations', '2023-05-03', NULL, NULL, NULL, '{"date":"2023-05-03","subject":"trades","statement":"statement.csv","statement_sha256":"a67b20d46b77e356df7e38edc8ae895fa3c0b32973a18a0649bba78708059f2e","known_at":11,"differences":1,"findings":0,"tolerance":"0","scope":{"columns":["account","class","date","expiry","price","put_call","quantity","side","strike","trade"],"party":["CCG"],"kept":["differences"]}}', '62709e8e0eb3596fe78947d5de027a8ff67770e3c8816a5f9dc4e43ffe85e926');
INSERT INTO format_3_accounting.stored_events VALUES (13, 'difference:2023-05-03/trades/11/2aadf401/DR7W5G7', 1, 'difference.v1', 'reconciliations', '2023-05-03', NULL, NULL, NULL, '{"reconciliation":"2023-05-03/trades/11/2aadf401","id":"DR7W5G7","date":"2023-05-03","place":{"date":"2023-05-03","account":"HOUSE","class":"BETA","expiry":"2023-09-15","put_call":"C","strike":"20","side":"buy","trade":"T3","version":"0"},"fields":["quantity"],"size":"quantity +1","underlying":"BETA","account_stated":true,"statement_line":3,"difference":"quantity","ours":"2","theirs":"3","gap":"1"}', 'b4c62d25881be0efae3736e2863f8031b14948ae634baafacb580d38491479bc');
INSERT INTO format_3_accounting.stored_events VALUES (14, 'draw:A7', 1, 'draw.v1', 'reconciliations', '2023-05-10', NULL, 1, 2, '{"id":"A7","date":"2023-05-10","parent":"OMNI","quantity":6,"named":"BETA/2023-09-15/C/20","class":"BETA","underlying":"BETA","expiry":"2023-09-15","put_call":"C","strike":"20","version":0,"method":"fifo","seed":42,"pool":[{"account":"ANN","opened":"2023-05-02","trade":"T1","short":4,"taken":0,"assigned":4},{"account":"BOB","opened":"2023-05-03","trade":"T2","short":5,"taken":0,"assigned":2}]}', '3e2b5cc0f6d9c8f51c881801e9a5d3897b372cb0b01aa206fc1bdf50a7e7c953');
INSERT INTO format_3_accounting.stored_events VALUES (15, 'exercise:A7/ANN', 1, 'exercise.v1', 'class:BETA', '2023-05-10', NULL, 1, 2, '{"id":"A7/ANN","date":"2023-05-10","class":"BETA","expiry":"2023-09-15","put_call":"C","strike":"20","version":0,"account":"ANN","event":"assignment","quantity":4}', '5888c8facce72e7c49479e5e8c9703d772de1d0f80bada36eab14d4eff79787f');
INSERT INTO format_3_accounting.stored_events VALUES (16, 'exercise:A7/BOB', 1, 'exercise.v1', 'class:BETA', '2023-05-10', NULL, 1, 2, '{"id":"A7/BOB","date":"2023-05-10","class":"BETA","expiry":"2023-09-15","put_call":"C","strike":"20","version":0,"account":"BOB","event":"assignment","quantity":2}', '9c6b5813196f5c08115741aabd912a9555fa42b4e3e45932df3ea14cf90baf7d');
INSERT INTO format_3_accounting.stored_events VALUES (17, 'trade:T4', 1, 'trade.v1', 'class:BETA', '2023-05-04', NULL, 1, 2, '{"id":"T4","date":"2023-05-04","class":"BETA","expiry":"2023-09-15","put_call":"C","strike":"20","version":0,"account":"BOB","side":"sell","quantity":1,"price":"1.4","open_close":"open"}', 'c77bd94729b45322998d33b318d9f82c42773b9c3fcea49b1ca2048847635d1d');
INSERT INTO format_3_accounting.stored_events VALUES (18, 'pool_change:A7/16', 1, 'pool_change.v1', 'reconciliations', '2023-05-10', NULL, NULL, NULL, '{"draw":"A7","drawn_at":14,"date":"2023-05-10","class":"BETA","accounts":["ANN","BOB","OMNI"],"change":"BOB was short 5 and is short 6","known_at":16}', '0d129e48d94a7d43b01711c3c6271e7267ecec7e29adfefa55b5da3e5d8f0e40');
INSERT INTO format_3_accounting.stored_events VALUES (19, 'acceptance:QFM4FRI5/18', 1, 'acceptance.v1', 'reconciliations', '2023-05-10', NULL, NULL, NULL, '{"doubt":"QFM4FRI5","date":"2023-05-10","underlying":"BETA","text":"Assignment A7 of 2023-05-10 was drawn from other positions than the ledger now has (BOB was short 5 and is short 6): draw it again with `assign --amend`, or accept the draw as it stands","reason":"The oldest contracts are the same","known_at":18}', '6055a6f646068f9ccdaeea7a63c62b9bd714b48eff4262bdb77f9a36beea127f');
INSERT INTO format_3_accounting.stored_events VALUES (20, 'action:BETA-2023', 1, 'action.v1', 'reference', '2023-05-22', NULL, 1, 1, '{"id":"BETA-2023","venue":"idem","underlying":"BETA","kind":"split","ex_date":"2023-05-22","status":"confirmed","new_shares":"2","old_shares":"1","exercise_suspended":[],"classes":{},"cum_classes":{},"rounding":{},"series":[],"documents":{"notice.txt":"a0e9cab230653119566c0a6accfae8dc86dbae3bd8646755f985493bc51dce96"},"rules":{"rounding":{"ratio":6,"strike":4,"price":4,"dividend_price":4,"lot":0,"option_lot":null},"adjusted_series":"new_class","code_suffix":"X","cum_classes":true,"suspends_exercise":true,"whole_baskets":true,"differentials":true,"lists_new_contract":false,"low_exercise_price":null}}', '0ad20f518d5fb0056d8aa452433ec57fcea675e4341a9d831d5bbd53fdcdae87');
INSERT INTO format_3_accounting.writes VALUES (1, 11, '2026-12-24T21:28:02.115076Z', 'maria', NULL, '[{"name": "classes.csv", "sha256": "ee2141ac52ef8b00fad052a6254ddd1e7b117d69bf11185e690320713f5c641f", "kept": true}, {"name": "accounts.csv", "sha256": "11373c69a7a409aee600945d96eef5acc9eeefe9832dcebe8a74b273c7f0aea3", "kept": true}, {"name": "rates.csv", "sha256": "fdd1c23793a601d08f612bf48309ae0a899f5aa0667af5f01dbbbe02c1c5b147", "kept": true}, {"name": "trades.csv", "sha256": "85d557e63b9eb7b199b6476b07e251f76948b1d1c011cd83b9465f4e70683dca", "kept": true}, {"name": "fees.csv", "sha256": "d7a624aae7fcfca781b9e7ee6d725291c6cd339255272bf2cf2c4d89b68068c4", "kept": true}, {"name": "prices.csv", "sha256": "03a1bcb0543ebec38586076d86cce16050ffc794993ab5212daf8a876f45ccfd", "kept": true}]', '["ANN", "BOB", "HOUSE", "OMNI"]', '2023-05-10', 'fa12e5e6e47ef287a0788381aaa42cb73fc08ef2e8b4d6b176797c78a6b32413');
INSERT INTO format_3_accounting.writes VALUES (12, 13, '2026-12-24T21:28:02.374117Z', 'maria', NULL, '[{"name": "statement.csv", "sha256": "a67b20d46b77e356df7e38edc8ae895fa3c0b32973a18a0649bba78708059f2e", "kept": true}]', NULL, '2023-05-10', '9a96092890187916ec7d196d52b7de9e613a9873651c268f6f47ed1e296c9e29');
INSERT INTO format_3_accounting.writes VALUES (14, 16, '2026-12-24T21:28:02.497067Z', 'maria', NULL, '[{"name": "assigned.csv", "sha256": "2ec1cf5d936dcb4d06e8b19b445c60f868e2c26d66fd0d112aa0d70a44c0da21", "kept": true}]', NULL, '2023-05-10', '7409311750e86a82810d15720e0810d0d7ac2cfb1a86687fc73620874ba92347');
INSERT INTO format_3_accounting.writes VALUES (17, 18, '2026-12-24T21:28:02.552372Z', 'maria', 'Reported late', '[{"name": "late.csv", "sha256": "504c25980b694ef520153e4ccf9edbcaf78948bba3dd64f7871a826a85fc52f7", "kept": true}]', NULL, '2023-05-10', '8fa9637de3e60493d1026f1d46e0aeae2590b65a26d381b3a01294750ba37568');
INSERT INTO format_3_accounting.writes VALUES (19, 19, '2026-12-24T21:28:02.591587Z', 'maria', 'The oldest contracts are the same', '[]', NULL, '2023-05-10', 'ccb55480d25f24e4c3c8978d9918e9df6ab0ec532aea6a494d635cb696be9e06');
INSERT INTO format_3_accounting.writes VALUES (20, 20, '2026-12-24T21:28:02.653619Z', 'maria', NULL, '[{"name": "action.toml", "sha256": "1cacd0aff255b99c1127967961327d3ad539534b0bbe0fef18ac47ec646ccefc", "kept": true}, {"name": "notice.txt", "sha256": "a0e9cab230653119566c0a6accfae8dc86dbae3bd8646755f985493bc51dce96", "kept": true}]', NULL, '2023-05-10', '4edbdb3fee915c46c710439dde65667ffed1181c981f095344eb9bcbeef39238');
ALTER TABLE ONLY format_3_accounting.matches
    ADD CONSTRAINT matches_pkey PRIMARY KEY (sequence);
ALTER TABLE ONLY format_3_accounting.originals
    ADD CONSTRAINT originals_pkey PRIMARY KEY (sha256, part);
ALTER TABLE ONLY format_3_accounting.stored_events
    ADD CONSTRAINT stored_events_originator_id_originator_version_key UNIQUE (originator_id, originator_version);
ALTER TABLE ONLY format_3_accounting.stored_events
    ADD CONSTRAINT stored_events_pkey PRIMARY KEY (sequence);
ALTER TABLE ONLY format_3_accounting.writes
    ADD CONSTRAINT writes_pkey PRIMARY KEY (last_sequence);
CREATE INDEX account_facts_by_day_4cf8bb02 ON format_3_accounting.stored_events USING btree (stream, day) WHERE ((topic = 'opening.v1'::text) OR (topic = 'trade.v1'::text) OR (topic = 'fee.v1'::text) OR (topic = 'exercise.v1'::text) OR (topic = 'deposit.v1'::text));
CREATE INDEX checkpoints_by_day ON format_3_accounting.checkpoints USING btree (version, book, day, known_from, known_until);
CREATE UNIQUE INDEX corrections ON format_3_accounting.stored_events USING btree (supersedes) WHERE (supersedes IS NOT NULL);
CREATE INDEX facts_between_accounts_ed253ebb ON format_3_accounting.stored_events USING btree (stream, day) WHERE ((topic = 'allocation.v1'::text) OR (topic = 'transfer.v1'::text) OR (topic = 'settlement.v1'::text));
CREATE INDEX facts_by_account_3223d0a5 ON format_3_accounting.stored_events USING btree ((((state)::json ->> 'account'::text)), stream, day) WHERE ((topic = 'opening.v1'::text) OR (topic = 'trade.v1'::text) OR (topic = 'fee.v1'::text) OR (topic = 'exercise.v1'::text) OR (topic = 'deposit.v1'::text));
CREATE INDEX futures_and_final_prices_5c9ea7f8 ON format_3_accounting.stored_events USING btree (stream, day) WHERE 
CASE
    WHEN (topic = ANY (ARRAY['price.v1'::text, 'risk_array.v1'::text])) THEN ((replace(state, '"put_call":'::text, ''::text) = state) OR (replace(state, '"final"'::text, ''::text) <> state))
    ELSE NULL::boolean
END;
CREATE INDEX stored_events_by_day ON format_3_accounting.stored_events USING btree (stream, day);
CREATE INDEX writes_by_time ON format_3_accounting.writes USING btree (recorded_at, last_sequence);
CREATE INDEX writes_with_accounts ON format_3_accounting.writes USING btree (last_sequence) WHERE (new_accounts IS NOT NULL);
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON format_3_accounting.matches FOR EACH STATEMENT EXECUTE FUNCTION format_3_accounting.refuse_change();
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON format_3_accounting.originals FOR EACH STATEMENT EXECUTE FUNCTION format_3_accounting.refuse_change();
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON format_3_accounting.stored_events FOR EACH STATEMENT EXECUTE FUNCTION format_3_accounting.refuse_change();
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON format_3_accounting.writes FOR EACH STATEMENT EXECUTE FUNCTION format_3_accounting.refuse_change();
