# Writers, readers, cursors, VACUUM, merges and concurrent builds, all at once.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use WriteTests;

# Raise it for a longer run.
my $transactions = $ENV{OMNIHIST_STRESS} // 100;
my $node = start_primary("lock_timeout = '${PostgreSQL::Test::Utils::timeout_default}s'");

# The long notes fill a tail in 200 rows, and some span pages.  "touched" is for HOT updates.
sql(
	$node, q{
	CREATE TABLE items (id serial PRIMARY KEY, v real[], tag integer, note text, touched integer)
		WITH (fillfactor = 70, vacuum_truncate = off);
	CREATE INDEX items_index ON items USING omnihist (v, tag, note);

	-- A snapshot may not have the name of an index that is being replaced.
	CREATE OR REPLACE FUNCTION omnihist_nodes(query text) RETURNS SETOF jsonb LANGUAGE sql AS
		$$ SELECT node FROM plan_nodes(query) node WHERE node ->> 'Index Name' NOT LIKE '%pkey' $$;

	CREATE PROCEDURE add_items(seed integer, count integer) LANGUAGE sql AS $$
		INSERT INTO items (v, tag, note)
		SELECT CASE WHEN i % 50 <> 0 THEN scatter(i, 8) END, i % 7,
			   repeat('x', CASE WHEN i % 10 = 0 THEN 12000 ELSE i % 100 END)
		FROM generate_series(seed, seed + count - 1) i
	$$;

	CREATE FUNCTION some_items(seed integer, count integer) RETURNS integer[] LANGUAGE sql AS $$
		SELECT ARRAY(SELECT id FROM items WHERE id % 11 = seed % 11
					 LIMIT count FOR UPDATE SKIP LOCKED)
	$$;

	CREATE PROCEDURE require(verdict text) LANGUAGE plpgsql AS $$
	BEGIN
		IF verdict IS DISTINCT FROM 'agrees' THEN
			RAISE '%', verdict;
		END IF;
	END
	$$;

	CREATE PROCEDURE require_exact(seed integer) LANGUAGE plpgsql AS $$
	DECLARE
		query real[] := scatter(seed, 8);
		verdict text;
	BEGIN
		verdict := CASE seed % 5
			WHEN 0 THEN exact('items', query)
			WHEN 1 THEN oracle_rows(format('SELECT id FROM items WHERE v <-> %L <= 0.7', query))
			WHEN 2 THEN oracle_rows('SELECT id FROM items WHERE tag < 3', 'Bitmap Index Scan')
			ELSE oracle(format('SELECT id, v <-> %L FROM items ORDER BY 2', query), seed % 40 + 1)
		END;
		CALL require(verdict);
	END
	$$;

	-- Reads a cursor slowly, so that its parts are vacuumed and merged away under it.
	CREATE PROCEDURE require_exact_cursor(seed integer) LANGUAGE plpgsql
	SET enable_seqscan = off SET enable_sort = off AS $$
	DECLARE
		query text := format('SELECT id, v <-> %L AS distance FROM items ORDER BY 2', scatter(seed, 8));
		ids text[] := '{}';
		distances float8[] := '{}';
		item record;
		want record;
		verdict text;
	BEGIN
		FOR item IN EXECUTE query LOOP
			ids := ids || item.id::text;
			distances := distances || item.distance;
			IF cardinality(ids) IN (1, 100, 400) THEN
				PERFORM pg_sleep(0.05);
			END IF;
		END LOOP;
		want := true_ranking(query);
		verdict := CASE
			WHEN NOT EXISTS (SELECT FROM omnihist_nodes(query)) THEN 'the cursor had no index'
			WHEN distances <> want.distances THEN 'the cursor had other distances'
			WHEN EXISTS (SELECT unnest(ids) EXCEPT ALL SELECT unnest(want.ids))
				THEN 'the cursor had other rows'
			ELSE 'agrees' END;
		CALL require(verdict);
	END
	$$});

sub run_clients
{
	my ($name, $count, %scripts) = @_;
	my %files = map { ("${name}_$_" => "\\set n random(1, 100000000)\n$scripts{$_}\n") } keys %scripts;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	$node->pgbench("--no-vacuum --client=8 --transactions=$count --random-seed=1",
		0, [ qr{processed: (\d+)/\1\n}, qr{failed transactions: 0 } ],
		[qr{^pgbench: setting random seed to 1\n$}], $name, \%files);
	wait_for_merges($node);
	return;
}

sub stress
{
	my ($name) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	run_clients(@_);
	is(sql($node, "SELECT exact('items')"), 'agrees', "$name: answers are exact");
	is(sql($node, "VACUUM items; SELECT sound('items_index'), exact('items')"),
		'sound|agrees', "$name: VACUUM leaves a sound index");
	return;
}

# Two such commands at once could deadlock, whatever the index.
sub alone
{
	my ($commands) = @_;

	return qq{
		SELECT pg_try_advisory_lock(1) AS free \\gset
		\\if :free
		$commands;
		SELECT pg_advisory_unlock(1);
		\\endif};
}

my %traffic = (
	'insert@20' => 'CALL add_items(:n, 15);',
	'abort@3' => 'BEGIN; CALL add_items(:n, 30); ROLLBACK;',
	'delete@8' => 'DELETE FROM items WHERE id = ANY ((SELECT some_items(:n, 30))::integer[]);',
	'update@4' => q{UPDATE items SET v = scatter(:n + id, 8)
					WHERE id = ANY ((SELECT some_items(:n, 10))::integer[]);},
	'hot@4' =>
	  'UPDATE items SET touched = :n WHERE id = ANY ((SELECT some_items(:n, 20))::integer[]);',
	'read@8' => 'CALL require_exact(:n);',
	'cursor@2' => 'BEGIN ISOLATION LEVEL REPEATABLE READ; CALL require_exact_cursor(:n); COMMIT;');

stress('growing', 25, insert => 'CALL add_items(:n, 10);');
cmp_ok(sql($node, "SELECT max(part) FROM omnihist_parts('items_index')"),
	'>', 16, 'eight writers went through many tails and merges');

sql($node, 'DELETE FROM items WHERE id % 2 = 0');
stress('vacuuming', $transactions, %traffic, 'vacuum@3' => alone('VACUUM items'));

my $first = sql($node, "SELECT 'items_index'::regclass::oid");
stress(
	'rebuilding', $transactions / 2, %traffic,
	'vacuum@1' => alone('VACUUM items'),
	'reindex@3' => alone(
		q{REINDEX INDEX CONCURRENTLY items_index;
		  SELECT omnihist_verify('items_index', true)}),
	'create@3' => alone(
		q{CREATE INDEX CONCURRENTLY items_new ON items USING omnihist (v, tag, note);
		  SELECT omnihist_verify('items_new', true);
		  DROP INDEX CONCURRENTLY items_index;
		  ALTER INDEX items_new RENAME TO items_index}));
isnt(sql($node, "SELECT 'items_index'::regclass::oid"), $first, 'the index was replaced');

load_documents($node);
documents_agree($node, 'as built');
my $largest = "SELECT part FROM omnihist_parts('documents_index') ORDER BY rows DESC LIMIT 1";
my $built = sql($node, "CALL change_documents(1, 800); $largest");
run_clients(
	'embeddings', int($transactions / 10),
	'change@5' => 'CALL change_documents(:n, 40);',
	'abort@1' => 'BEGIN; CALL change_documents(:n, 40); ROLLBACK;',
	'read@3' => 'CALL require(check_documents(:n));',
	'vacuum@2' => alone('VACUUM documents'));
is(sql($node, "VACUUM documents; SELECT sound('documents_index')"), 'sound', 'embeddings: VACUUM leaves a sound index');
isnt(sql($node, $largest), $built, 'whose largest run has been rewritten');
documents_agree($node, 'after all that');

done_testing();
