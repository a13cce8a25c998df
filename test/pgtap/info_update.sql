-- omnihist_info() of 1.0.0 works with this library, and a view on it survives the update.
BEGIN;
SELECT plan(4);

DROP EXTENSION omnihist;
CREATE EXTENSION omnihist VERSION '1.0.0';
CREATE TABLE places AS SELECT point(n, n % 7) AS place FROM generate_series(1, 100) n;
CREATE INDEX places_index ON places USING omnihist (place);
CREATE VIEW health AS SELECT * FROM omnihist_info('places_index');
CREATE TABLE earlier AS TABLE health;
SELECT is(rows, 100::bigint, 'the old definition works') FROM earlier;

SELECT lives_ok('ALTER EXTENSION omnihist UPDATE', 'the view does not block the update');
SELECT results_eq('TABLE health', 'TABLE earlier', 'and shows what it did');
SELECT is((rows, backlog_rows, failed_merges)::text, '(100,0,0)', 'new queries get the new columns')
FROM omnihist_info('places_index');

SELECT finish();
ROLLBACK;
