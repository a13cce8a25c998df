# Background workers merge, yield, run as the owner, and are not missed when there are none.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use WriteTests;

my $node = start_primary();
my $worker = "pg_stat_activity WHERE backend_type = 'omnihist merge'";

# In a worker, this metric runs the statement that a table holds.  Eight rows fill a tail.
my $definitions = q{
	CREATE TABLE orders (statement text);
	GRANT SELECT ON orders TO PUBLIC;
	CREATE FUNCTION obedient(a integer, b integer) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT AS $$
	BEGIN
		IF current_query() IS NULL THEN
			EXECUTE coalesce((SELECT statement FROM public.orders), 'SELECT');
		END IF;
		RETURN abs(a - b);
	END $$;
	CREATE OPERATOR <!!> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = obedient);
	CREATE OPERATOR CLASS obedient_ops FOR TYPE integer USING omnihist AS
		OPERATOR 1 <!!> FOR ORDER BY float_ops, FUNCTION 1 obedient(integer, integer);
	CREATE PROCEDURE add_tails(count integer) LANGUAGE plpgsql AS $$
	BEGIN
		FOR tail IN 1..count LOOP
			INSERT INTO items (v, note) SELECT tail * 8 + i, repeat('x', 33000) FROM generate_series(1, 8) i;
		END LOOP;
	END $$;};
sql($node, "CREATE ROLE keeper; $definitions");

sub create_items
{
	my ($kind, $order) = @_;

	return qq{
		SET client_min_messages = warning;
		DROP TABLE IF EXISTS items;
		DELETE FROM orders;
		INSERT INTO orders VALUES (\$o\$${\ ($order // 'SELECT')}\$o\$);
		CREATE $kind TABLE items (id serial, v integer, note text);
		ALTER TABLE items OWNER TO keeper;
		CREATE INDEX items_index ON items USING omnihist (v obedient_ops, note);};
}

my $info = "omnihist_info('items_index')";
my $exact = "oracle('SELECT id, v <!!> 77 FROM items ORDER BY 2')";
my $largest = "(SELECT max(rows) FROM omnihist_parts('items_index'))";

for my $kind ('', 'UNLOGGED')
{
	sql($node, create_items($kind));
	sql($node, 'CALL add_tails(8)');
	wait_until($node, "runs = 1 FROM $info");
	wait_for_merges($node);
	is(sql($node, "SELECT rows, backlog_rows, $exact FROM $info"),
		'64|0|agrees', "a worker merges and ends: $kind table");
}

# At this fillfactor a page is pruned whenever it is read.
sub delete_and_merge
{
	sql($node, 'DELETE FROM items WHERE id % 2 = 0; ALTER TABLE items SET (fillfactor = 10)');
	sql($node, 'CALL add_tails(1)');
	wait_until($node, "runs = 1 FROM $info");
	return sql($node, "SELECT rows + dead_rows, $exact, omnihist_verify('items_index', true) FROM $info");
}

sql($node, create_items('') . 'CALL add_tails(7)');
is(delete_and_merge(), '36|agrees|', 'it leaves out the rows that the table has pruned');

sql($node, create_items('') . 'CALL add_tails(7)');
my $reader = $node->background_psql('postgres');
$reader->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM orders');
is(delete_and_merge(), '64|agrees|', 'but none that a snapshot sees');
is($reader->query_safe("SELECT count(*), $exact FROM items"), '56|agrees', 'whose answers are still exact');
$reader->quit;

# The index grows by just over a fifth.
for my $truncate (qw(on off))
{
	sql(
		$node, create_items('') . qq{
		ALTER TABLE items SET (vacuum_truncate = $truncate);
		DROP INDEX items_index;
		CALL add_tails(66);
		CREATE INDEX items_index ON items USING omnihist (v obedient_ops, note);
		CALL add_tails(14)});
	wait_for_merges($node);
	is( sql($node, "SELECT $largest, pages < 1.9 * used_pages, $exact FROM $info"),
		$truncate eq 'on' ? '640|t|agrees' : '640|f|agrees',
		"after a load it tidies, with vacuum_truncate $truncate");
}

# An index of 80 tails is large.  Workers wait at the gate, so a new run could only be an insert's.
my $kinds = "SELECT string_agg(kind || ' ' || rows, ', ' ORDER BY rows DESC, kind)
	FROM omnihist_parts('items_index') WHERE state = 'sealed'";
sql($node, "UPDATE orders SET statement = 'SELECT pg_advisory_xact_lock_shared(7)'");
my $gate = $node->background_psql('postgres');
$gate->query_safe('SELECT pg_advisory_lock(7)');
sql($node, 'CALL add_tails(2)');
is(sql($node, $kinds), 'run 640, tail 8, tail 8', 'in a large index, inserts leave their tails to a worker');
is(sql($node, "SELECT $exact"), 'agrees', 'and those are searched meanwhile');
$gate->quit;
wait_for_merges($node);
is(sql($node, "SELECT tail_rows, backlog_rows, $exact FROM $info"), '0|0|agrees', 'which leaves none behind');

for (1 .. 6)
{
	sql($node, 'CALL add_tails(1)');
	wait_for_merges($node);
}
cmp_ok(sql($node, "SELECT runs FROM $info"), '<=', 5, 'and merges small runs before there are eight');

$gate = $node->background_psql('postgres');
$gate->query_safe('SELECT pg_advisory_lock(7)');
my $merged = "SELECT count(*) FROM omnihist_parts('items_index') WHERE state = 'sealed' AND rows > 8";
my $before = sql($node, $merged);
sql($node, 'SET omnihist.max_merge_workers = 2; CALL add_tails(48)');
is(sql($node, $merged), $before, 'while workers are merging, inserts merge no runs');

# 24 tails may wait, and the second worker may get hold of one more.
is(sql($node, "SELECT tail_rows <= 25 * 8, $exact FROM $info"),
	't|agrees', 'if workers are stuck, inserts merge their tails again');
$gate->quit;
wait_for_merges($node);

# Returns once a worker is in the middle of a merge that has thousands of slow calls to go.  It
# reads the statement in the snapshot of its own beginning, so it stays slow.  The workers of the
# table's predecessor must end first, or they might leave it no slot.
sub start_stuck_worker
{
	my ($database) = @_;

	$node->safe_psql($database, create_items('', 'SELECT pg_sleep(0.2)'));
	wait_for_merges($node);
	$node->safe_psql($database, 'CALL add_tails(8)');
	wait_until($node, "EXISTS (SELECT FROM $worker AND wait_event = 'PgSleep')");
	return;
}

start_stuck_worker('postgres');
is(sql($node, "SELECT runs, backlog_rows, $exact FROM $info"),
	'8|64|agrees', 'the insert left the merge to the worker, and the backlog shows it');
is(sql($node, "SELECT query FROM $worker"), 'omnihist: merging public.items_index', 'which says so');
sql($node, 'DELETE FROM orders; CALL add_tails(8)');
wait_until($node, "runs = 9 FROM $info");
pass('a second worker passes the first');

# The merge would take far longer than these commands may wait.
for my $command ('TRUNCATE items', 'REINDEX INDEX items_index', 'REINDEX INDEX CONCURRENTLY items_index',
	'DROP INDEX CONCURRENTLY items_index', 'VACUUM FULL items', 'DROP TABLE items')
{
	start_stuck_worker('postgres');
	is($node->psql('postgres', "SET statement_timeout = '100s'; $command"), 0, "it yields to $command");
	wait_for_merges($node);
}

sub wait_event
{
	return $node->pg_version->major >= 17 ? $_[0] : 'Extension';
}

start_stuck_worker('postgres');
my $locker = launch($node, 'BEGIN; ALTER INDEX items_index SET TABLESPACE pg_default');
wait_until($node, "EXISTS (SELECT FROM $worker AND wait_event = '${\ wait_event('OmnihistWorkerRetry')}')");
pass('a worker that has yielded shows that it will try again');
sql($node, 'DELETE FROM orders');
$locker->quit;

# A worker that waits for another's claim holds the same locks.
start_stuck_worker('postgres');
sql($node, 'CREATE INDEX ON items (id); CREATE INDEX ON items (v); DELETE FROM orders');
my $vacuum = launch($node, 'SET min_parallel_index_scan_size = 0; VACUUM (PARALLEL 2) items');
wait_until($node, "count(*) = 2 FROM $worker AND query LIKE 'omnihist: merging%'");
wait_until($node, "EXISTS (SELECT FROM $worker AND wait_event = '${\ wait_event('OmnihistMergeFinish')}')");
sql($node, "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE query LIKE 'VACUUM (PARALLEL%'");
$vacuum->quit;
is($node->psql('postgres', "SET statement_timeout = '100s'; DROP TABLE items"), 0, 'also while it waits for a claim');
wait_for_merges($node);

sql($node, 'CREATE DATABASE doomed');
$node->safe_psql('doomed', "CREATE EXTENSION omnihist; $definitions");
start_stuck_worker('doomed');
is($node->psql('postgres', 'DROP DATABASE doomed'), 0, 'and to DROP DATABASE');

for my $mode (qw(smart fast))
{
	start_stuck_worker('postgres');
	ok($node->stop($mode), "and to a $mode shutdown");
	$node->start;
}
sql($node, 'DELETE FROM orders; CALL add_tails(1)');

# Not by omnihist_info(): a merge skips a free page that this has locked, and leaves it to VACUUM.
wait_until($node, "$largest = 72");
wait_for_merges($node);
is(sql($node, "SELECT sound('items_index')"), 'sound', 'the next worker clears up');

start_stuck_worker('postgres');
is(sql($node, "SET omnihist.max_merge_workers = 1; CALL add_tails(25); SELECT $largest > 8"),
	't', 'with all slots busy, inserts merge what is overdue');

start_stuck_worker('postgres');
my $writer = launch($node, 'SET omnihist.max_merge_workers = 64; CALL add_tails(2000)');
my $delay = wait_event('OmnihistInsertDelay');
wait_until($node, "EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = '$delay'
	AND backend_type = 'client backend')");
pass('writers that outrun the workers are slowed');
sql($node, "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE query LIKE 'CALL add_tails(2000%'");
$writer->quit;

sql($node, create_items('', 'SELECT current_user::text::integer'));
wait_for_merges($node);
sql($node, 'CALL add_tails(8)');
wait_until($node, "failed_merges > 0 FROM $info");
is(sql($node, "SELECT last_failure_message, $exact FROM $info"),
	'invalid input syntax for type integer: "keeper"|agrees', 'the metric runs as the owner, and its failure is on record');

# Where no worker can serve, a small statement merges about eight tails at most.
$node->append_conf('postgresql.conf', 'max_worker_processes = 0');
$node->restart;
my $filled = "CALL add_tails(100); SELECT rows, $largest <= 80, runs < 30, $exact FROM $info";
is(sql($node, create_items('') . "\n$filled"), '800|t|t|agrees', 'bounded merges with no slot');
$node->append_conf('postgresql.conf', 'max_worker_processes = 8');
$node->restart;
is(sql($node, 'BEGIN; ' . create_items('') . "$filled; COMMIT"),
	'800|t|t|agrees', 'for an index of the same transaction');
is(sql($node, 'DROP TABLE items; ' . create_items('TEMP') . $filled),
	'800|t|t|agrees', 'and for a temporary one');

# With neither workers nor VACUUM, the metapage must still not fill up.
is( sql(
		$node, create_items('UNLOGGED') . qq{
		SET omnihist.max_merge_workers = 0;
		CALL add_tails(720);
		SELECT rows, $largest BETWEEN 81 AND 160, runs < 85, tail_rows, $exact FROM $info}),
	'5760|t|t|0|agrees',
	'when VACUUM is overdue, inserts merge the smallest runs in pairs');
is( sql(
		$node, qq{
		SET omnihist.max_merge_workers = 0;
		TRUNCATE items;
		INSERT INTO items (v, note) SELECT i, repeat('x', 33000) FROM generate_series(1, 520) i;
		SELECT $largest, $exact}),
	'512|agrees',
	'a large statement merges in proportion to its own rows');

done_testing();
