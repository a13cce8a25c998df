# With autovacuum running, an index is kept tidy, and nothing keeps its table from being frozen.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use WriteTests;

my $node = start_primary("autovacuum = on\nautovacuum_naptime = 1s\ndeadlock_timeout = 50ms");

sql(
	$node, q{
	CREATE TABLE items (id serial, v real[], tag integer)
		WITH (autovacuum_vacuum_insert_threshold = 100, autovacuum_vacuum_insert_scale_factor = 0);
	CREATE INDEX items_index ON items USING omnihist (v, tag);
	INSERT INTO items (v, tag) SELECT scatter(i, 8), i % 7 FROM generate_series(1, 30000) i});
wait_until($node, "tail_rows = 0 AND runs <= 2 FROM omnihist_info('items_index')");
is(sql($node, "SELECT exact('items')"), 'agrees', 'inserts alone get an index merged');

# Up to 64 free pages before the last run, and 32 after it, are not worth giving back.
cmp_ok(sql($node, "SELECT pages FROM omnihist_info('items_index')"), '>', 150, 'the file has grown');
sql($node, 'DELETE FROM items WHERE id > 1000');
wait_until($node, "rows + dead_rows = 1000 AND pages < 110 FROM omnihist_info('items_index')");
is(sql($node, "SELECT exact('items')"), 'agrees', 'deleted rows go, and the file shrinks');

# Autovacuum truncates the table after it has handed its indexes to workers.  They must neither give
# up over its lock nor keep it from getting that, and there are more of them than there are slots.
my @indexes = map { "emptied_$_" } 1 .. 6;
sql(
	$node, q{
	CREATE TABLE emptied (id integer, v real[], tag integer, note text) WITH (autovacuum_enabled = off);
	INSERT INTO emptied SELECT i, scatter(i, 8), i % 7, repeat('x', 1500) FROM generate_series(1, 1500) i;}
	  . join('', map { "CREATE INDEX $_ ON emptied USING omnihist (v, tag, note);" } @indexes) . q{
	DELETE FROM emptied WHERE id > 100;
	ALTER TABLE emptied SET (autovacuum_enabled = on)});
wait_until($node, "bool_and(dead_rows = 0 AND pages < 100)
	FROM unnest('{" . join(',', @indexes) . "}'::regclass[]) i, omnihist_info(i)");
cmp_ok(sql($node, "SELECT pg_relation_size('emptied') / 8192"), '<=', 25, 'a table shrinks with all its indexes');

# Outside a client's connection, this metric runs the statement that a table holds.
sql(
	$node, q{
	CREATE TABLE orders (statement text);
	CREATE FUNCTION obedient(a integer, b integer) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT AS $$
	BEGIN
		IF current_setting('application_name') = '' THEN
			EXECUTE (SELECT statement FROM public.orders);
		END IF;
		RETURN abs(a - b);
	END $$;
	CREATE OPERATOR <!!> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = obedient);
	CREATE OPERATOR CLASS obedient_ops FOR TYPE integer USING omnihist AS
		OPERATOR 1 <!!> FOR ORDER BY float_ops, FUNCTION 1 obedient(integer, integer)});

# A table that autovacuum is about to clean, and then to merge.  Returns its relfrozenxid.
sub create_aged
{
	my ($order) = @_;

	my $frozen = sql(
		$node, qq{
		SET client_min_messages = warning;
		DROP TABLE IF EXISTS aged;
		TRUNCATE orders;
		INSERT INTO orders VALUES ('$order');
		CREATE TABLE aged WITH (autovacuum_enabled = off, autovacuum_freeze_min_age = 0)
			AS SELECT generate_series(1, 900) AS v;
		CREATE INDEX aged_index ON aged USING omnihist (v obedient_ops);
		DELETE FROM aged WHERE v % 2 = 0;
		SELECT relfrozenxid FROM pg_class WHERE relname = 'aged'});

	# The snapshot of an ANALYZE that is under way could keep the deleted rows.
	wait_until($node, "NOT EXISTS (SELECT FROM pg_stat_activity WHERE backend_type = 'autovacuum worker')");
	wait_for_merges($node);
	sql($node, 'ALTER TABLE aged SET (autovacuum_enabled = on)');
	return $frozen;
}

sub is_frozen
{
	my ($before, $name) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	wait_until($node, "relfrozenxid <> '$before' FROM pg_class WHERE relname = 'aged'");
	is(sql($node, "SELECT rows, dead_rows FROM omnihist_info('aged_index')"), '450|450', $name);
	return;
}

is_frozen(create_aged('SELECT pg_sleep(0.2)'), 'autovacuum does not wait for its merge');

# No further autovacuum comes to ask again.  The command's lock conflicts with the worker's even
# before the worker has traded its lock on the table.
wait_until($node, "EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep')");
sql(
	$node, q{
	ALTER TABLE aged SET (autovacuum_enabled = off);
	BEGIN; ALTER INDEX aged_index SET TABLESPACE pg_default; UPDATE orders SET statement = 'SELECT'; COMMIT});
wait_until($node, "dead_rows = 0 FROM omnihist_info('aged_index')");
is(sql($node, "SELECT last_failure_sqlstate FROM omnihist_info('aged_index')"),
	'57014', 'a worker that has given way tidies afterwards');

$node->append_conf('postgresql.conf', 'omnihist.max_merge_workers = 0');
$node->restart;
is_frozen(create_aged('SELECT 1 / 0'), 'without a worker, it survives a merge that fails');
is(sql($node, "SELECT last_failure_sqlstate FROM omnihist_info('aged_index')"),
	'22012', 'which is on record');

my $before = create_aged('SELECT pg_sleep(0.2)');
wait_until($node, "EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep')");
sql($node, 'BEGIN; LOCK aged IN SHARE MODE; COMMIT');
is_frozen($before, 'and after a lock request has cancelled its merge, the next one skips that');

# The leader of a parallel VACUUM cannot catch an error, so it has a worker merge.
$node->append_conf('postgresql.conf', "autovacuum = off\nomnihist.max_merge_workers = 4");
$node->restart;
$before = create_aged('SELECT 1 / 0');
my $parallel = 'SET min_parallel_index_scan_size = 0; VACUUM (PARALLEL 2, FREEZE) aged';
sql($node, 'CREATE INDEX ON aged (v); CREATE INDEX ON aged (v DESC)');
like(($node->psql('postgres', $parallel))[2], qr/WARNING: .* division by zero/, 'a parallel VACUUM warns');
is_frozen($before, 'and freezes');
like(($node->psql('postgres', "SET omnihist.max_merge_workers = 0; $parallel"))[2],
	qr/WARNING: .* no background worker/, 'it says if it has no worker');
is(sql($node, "UPDATE orders SET statement = 'SELECT'; $parallel; SELECT dead_rows FROM omnihist_info('aged_index')"),
	0, 'and otherwise ends with the merge done');

done_testing();
