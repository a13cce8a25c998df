# A worker's large merge obeys the cost delay, spares shared buffers, and survives locks on its table.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use WriteTests;

# Every page now costs a tenth of a second or more, so a merge that obeys this will not end.
my $node = start_primary(
	q{
	shared_buffers = 8MB
	autovacuum_vacuum_cost_delay = 100
	autovacuum_vacuum_cost_limit = 1
	});
my $worker = "pg_stat_activity WHERE backend_type = 'omnihist merge'";
my $parts = "omnihist_parts('items_index')";
my $answers = "(SELECT sum(rows) FROM $parts WHERE state = 'sealed'), exact('items'), omnihist_verify('items_index', true)";

# Eight rows fill a tail.
sql(
	$node, q{
	CREATE EXTENSION pg_buffercache;
	CREATE FUNCTION add_tails(count integer) RETURNS void LANGUAGE plpgsql AS $$
	BEGIN
		INSERT INTO items (v, tag, note)
		SELECT scatter(i, 8), i % 5, repeat('x', 33000) FROM generate_series(1, 8 * count) i;
	END $$;});

sub set_delay
{
	my ($milliseconds) = @_;

	sql($node, "ALTER SYSTEM SET autovacuum_vacuum_cost_delay = $milliseconds");
	$node->reload;
	return;
}

# Loads a table so that a worker will tidy its index, in one merge of 160 tails.
sub load_items
{
	my ($options, $then) = @_;

	sql($node, 'SET client_min_messages = warning; DROP TABLE IF EXISTS items');
	wait_for_merges($node);
	sql(
		$node, qq{
		CREATE TABLE items (id serial, v real[], tag integer, note text) WITH (${\ ($options // 'fillfactor = 100')});
		SELECT add_tails(120);
		CREATE INDEX items_index ON items USING omnihist (v float4_l2_ops, tag, note);
		${\ ($then // '')};
		SELECT add_tails(40)});
	return;
}

# Returns the part that the sleeping worker is writing.
sub await_sleeper
{
	wait_until($node, "EXISTS (SELECT FROM $worker AND wait_event = 'VacuumDelay')
		AND EXISTS (SELECT FROM $parts WHERE state = 'writing')");
	return sql($node, "SELECT part FROM $parts WHERE state = 'writing'");
}

sub await_tidy
{
	wait_until($node, "count(*) = 1 FROM $parts");
	wait_for_merges($node);
	return;
}

sub yields
{
	return scalar(() = slurp_file($node->logfile) =~ /gave way to a lock request/g);
}

load_items();
my $output = await_sleeper();
is(sql($node, "SELECT $answers"), '1280|agrees|', 'a large merge sleeps, and searches go on');

sql($node, 'SELECT add_tails(8)');
wait_until($node, "count(*) = 1 FROM $worker");
is(sql($node, "SELECT count(*) FROM $parts WHERE kind = 'tail' AND part > $output"), 0, 'small merges do not');
is(await_sleeper(), $output, 'and they pass it');

for my $command (
	'BEGIN; LOCK TABLE items; COMMIT',
	'ALTER TABLE items ADD COLUMN extra integer',
	'ALTER TABLE items DROP COLUMN extra',
	'CREATE INDEX CONCURRENTLY items_id ON items (id)',
	'REINDEX INDEX CONCURRENTLY items_id',
	'DROP INDEX CONCURRENTLY items_id')
{
	sql($node, "SET statement_timeout = '100s'; $command");
	is(await_sleeper() . '|' . yields(), "$output|0", "it keeps its work through $command");
}

# A merge must not wait for the table, or it could deadlock with a VACUUM that waits for it.
my $locker = $node->background_psql('postgres');
$locker->query_safe('BEGIN; LOCK TABLE items');
set_delay(0);
wait_until($node, "NOT EXISTS (SELECT FROM $worker AND state = 'active')");
is($locker->query_safe("SELECT state FROM $parts WHERE part = $output"),
	'sealed', 'without a delay it ends, though the table is locked');
$locker->query_safe('COMMIT');
$locker->quit;
wait_for_merges($node);
is(sql($node, "SELECT $answers"), '1344|agrees|', 'and has all rows');
is(yields(), 0, 'it was never begun again');
set_delay(100);

# These remove the index's file, and the worker holds no lock on the table that would stop them.
for my $command ('TRUNCATE items', 'REINDEX INDEX CONCURRENTLY items_index',
	'DROP INDEX CONCURRENTLY items_index', 'DROP TABLE items')
{
	my $before = yields();

	load_items();
	await_sleeper();
	wait_until($node, "NOT EXISTS (SELECT FROM pg_locks WHERE relation = 'items'::regclass)");
	sql($node, "SET statement_timeout = '100s'; $command");
	wait_for_merges($node);
	cmp_ok(yields(), '>', $before, "a sleeping merge yields to $command");
}

load_items();
await_sleeper();
sql($node, "DELETE FROM items WHERE id % 10 = 0; SET statement_timeout = '100s'; VACUUM (INDEX_CLEANUP on) items");
is(sql($node, "SELECT rows, exact('items') FROM omnihist_info('items_index')"),
	'1152|agrees', 'it stops sleeping when VACUUM waits for it');

load_items('autovacuum_vacuum_cost_delay = 0');
await_tidy();
is(sql($node, "SELECT $answers"), '1280|agrees|', "the table's own delay comes first");

# The merge reads and writes many times as many pages as there are buffers.
load_items();
await_sleeper();
sql($node, 'CREATE TABLE hot AS SELECT i FROM generate_series(1, 20000) i');
sql($node, 'SELECT count(*) FROM hot;' x 5);
my $cached = "SELECT count(*) FROM pg_buffercache WHERE relfilenode = pg_relation_filenode('hot') AND relforknumber = 0";
my $pages = sql($node, $cached);
cmp_ok($pages, '>', 80, 'a table is in shared buffers');
set_delay(0);
wait_for_merges($node);
is(sql($node, "SELECT ($cached), count(*) FROM $parts"), "$pages|1", 'and stays there during a large merge');

done_testing();
