# Abrupt stops during inserts, merges, VACUUM and builds lose no committed row and leak no page.
use strict;
use warnings;

use IPC::Run;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use WriteTests;

my $node = start_primary("wal_consistency_checking = 'generic'");

# Recovery is to see all the unfinished work.
sub crash
{
	flush_wal($node);
	$node->stop('immediate');
	abandon(@_);
	$node->start;
	return;
}

sub states
{
	my ($index) = @_;

	return sql($node,
		"SELECT string_agg(kind || ' ' || state, ', ' ORDER BY part) FROM omnihist_parts('$index')"
	);
}

sub leaked_pages
{
	my ($index) = @_;

	return sql($node, "SELECT pages - used_pages - free_pages FROM omnihist_info('$index')");
}

sub recovers
{
	my ($table, $check, $moment) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	is(sql($node, "SELECT $check"), 'agrees', "$moment: answers are exact");
	wait_for_merges($node);
	is(sql($node, "VACUUM $table; SELECT sound('${table}_index'), $check"),
		'sound|agrees', "$moment: VACUUM leaves a sound index");
	return;
}

# Each kind of WAL record, with nothing else to recover from.
sql(
	$node, q{
	CREATE TABLE items (id serial, v real[], tag integer, note text);
	INSERT INTO items (v, tag) SELECT scatter(i, 8), i % 7 FROM generate_series(1, 1500) i;
	CREATE INDEX items_index ON items USING omnihist (v, tag, note);
	INSERT INTO items (v, tag) SELECT scatter(i, 8), i % 7 FROM generate_series(1501, 2700) i;
	INSERT INTO items (v, tag, note) VALUES (scatter(0, 8), 3, repeat('long', 9000)), (NULL, 3, '');
	DELETE FROM items WHERE id % 3 = 0;
	VACUUM items;
	INSERT INTO items (v, tag) SELECT scatter(i, 8), i % 7 FROM generate_series(2701, 2800) i});
crash();
recovers('items', "exact('items')", 'after a build, inserts and VACUUM');

# Writers that are stopped wherever they happen to be.  Long notes make tails fill quickly.
for my $round (1 .. 2)
{
	my $script = PostgreSQL::Test::Utils::tempdir() . '/insert.sql';
	my $goal = sql($node, 'SELECT max(id) + 1200 FROM items');
	my $output = '';

	append_to_file(
		$script, q{
		\set n random(1, 1000000)
		INSERT INTO items (v, tag, note) VALUES (scatter(:n, 8), :n % 7, repeat('x', :n % 3000));
		});
	my $writers = IPC::Run::start(
		[
			qw(pgbench --no-vacuum --client=3 --transactions=1000000),
			"--random-seed=$round", "--file=$script", $node->connstr('postgres')
		],
		'>&', \$output);
	wait_until($node, "max(id) > $goal FROM items");
	$node->stop('immediate');
	$writers->finish;
	$node->start;
	recovers('items', "exact('items')", "during inserts, round $round");
}

# A VACUUM that has written some pages of its new run.
sql(
	$node, q{
	CREATE TABLE wide (id integer, v real[], tag integer, note text);
	INSERT INTO wide SELECT i, scatter(i, 8), i % 7, repeat('x', 1500) FROM generate_series(1, 900) i;
	CREATE INDEX wide_index ON wide USING omnihist (v, tag, note);
	INSERT INTO wide VALUES (0, scatter(0, 8), 3, '');
	INSERT INTO wide SELECT -id, v, tag, note FROM wide WHERE id BETWEEN 1 AND 120;
	VACUUM (INDEX_CLEANUP off) wide});
my $size = sql($node, "SELECT pg_relation_size('wide_index')");
my $vacuum = start_slow_vacuum($node, 'wide');
wait_until($node, "pg_relation_size('wide_index') > $size + 8192");
crash($vacuum);
like(states('wide_index'), qr/run writing/, 'the crash left a run half written');
cmp_ok(leaked_pages('wide_index'), '>', 0, 'and pages that nothing refers to');
recovers('wide', "exact('wide')", 'while VACUUM writes a run');

# The same with embeddings.  The second VACUUM is also turning their sketches into whole vectors.
sub crash_in_rewrite
{
	my $add = 'SET omnihist.max_merge_workers = 0; CALL add_documents(2500)';

	# The slow VACUUM is to sleep for the index's pages, and not for hint bits that a crash has lost.
	sql($node, "$add; VACUUM (INDEX_CLEANUP off, DISABLE_PAGE_SKIPPING) documents; CHECKPOINT");
	my $session = start_slow_vacuum($node, 'documents');
	wait_until($node, "pages > used_pages + free_pages + 1 FROM omnihist_info('documents_index')");
	crash($session);
	like(states('documents_index'), qr/run writing/, 'the crash left a run of embeddings half written');
	return;
}

load_documents($node);
sql($node, 'CALL change_documents(1, 400); VACUUM documents; CALL change_documents(2, 400)');
crash();
documents_agree($node, 'after a build, changes and VACUUM');
sql($node, 'VACUUM documents');
crash_in_rewrite();
documents_agree($node, 'while VACUUM writes a run');

sql($node, 'VACUUM documents; ALTER INDEX documents_index SET (sketches = off)');
crash_in_rewrite();
is( sql(
		$node, q{
		CALL change_documents(3, 200);
		SELECT sketches, check_documents(3), omnihist_verify('documents_index', true)
		FROM omnihist_info('documents_index')}),
	'f|agrees|',
	'embeddings of both forms');
wait_for_merges($node);
is(sql($node, "ALTER INDEX documents_index RESET (sketches); VACUUM documents; SELECT sound('documents_index')"),
	'sound', 'VACUUM leaves a sound index of embeddings');
documents_agree($node, 'once they are sketches again');

# An insert that has sealed a tail and is merging it, while other rows are committed.  A VACUUM has
# marked the dead rows of the run, and waits for that tail.
sql(
	$node, q{
	CREATE TABLE trapped (id integer, v integer);
	INSERT INTO trapped SELECT i, i FROM generate_series(1, 100) i;
	CREATE INDEX trapped_index ON trapped USING omnihist (v trap_ops);
	INSERT INTO trapped SELECT i, i FROM generate_series(101, 1123) i;
	DELETE FROM trapped WHERE id <= 500 AND id % 2 = 0});
my @sessions = start_trapped($node, 'INSERT INTO trapped VALUES (0, 0)');
sql($node, 'INSERT INTO trapped SELECT i, i FROM generate_series(2001, 2010) i');
push @sessions, launch($node, 'VACUUM trapped');
wait_until($node, "EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = 'tuple')");
crash(@sessions);
is( states('trapped_index'),
	'run sealed, tail sealed, run writing, tail open',
	'the crash cut a merge short');
is(sql($node, "SELECT dead_rows FROM omnihist_info('trapped_index')"),
	50, 'and came before all dead rows were marked');
recovers('trapped', "exact_trapped('trapped')", 'during a merge and the marking of rows');
sql($node, 'INSERT INTO trapped SELECT -i, -i FROM generate_series(1, 300) i');
is(sql($node, "SELECT exact_trapped('trapped')"), 'agrees', 'new rows in their slots are found once');

# Builds.
crash(start_trapped($node, 'REINDEX INDEX trapped_index'));
recovers('trapped', "exact_trapped('trapped')", 'during REINDEX');

sql($node, 'DROP INDEX trapped_index');
crash(
	start_trapped(
		$node, 'CREATE INDEX CONCURRENTLY trapped_index ON trapped USING omnihist (v trap_ops)'));
is( sql(
		$node, q{
		INSERT INTO trapped VALUES (-1, 78);
		VACUUM trapped;
		SELECT indisvalid FROM pg_index WHERE indrelid = 'trapped'::regclass}),
	'f',
	'a concurrent build leaves an invalid index, which is in nobody\'s way');
sql($node, 'REINDEX INDEX trapped_index');
recovers('trapped', "exact_trapped('trapped')", 'rebuilt after a concurrent build');

# Unlogged tables come back empty, whether their first page was checkpointed or only logged.
for my $table (qw(checkpointed logged))
{
	sql(
		$node, qq{
		CREATE UNLOGGED TABLE $table (id integer, v real[], tag integer);
		INSERT INTO $table SELECT i, scatter(i, 5), i % 7 FROM generate_series(1, 100) i;
		CREATE INDEX ${table}_index ON $table USING omnihist (v, tag);
		INSERT INTO $table SELECT i, scatter(i, 5), i % 7 FROM generate_series(101, 1200) i});
	sql($node, 'CHECKPOINT') if $table eq 'checkpointed';
}
crash();
for my $table (qw(checkpointed logged))
{
	is(sql($node, "SELECT rows, pages FROM omnihist_info('${table}_index')"),
		'0|1', "unlogged, $table: the index is empty");
	sql($node, "INSERT INTO $table SELECT i, scatter(i, 8), i % 7 FROM generate_series(1, 1100) i");
	recovers($table, "exact('$table')", "unlogged, $table, refilled");
}

# With minimal WAL, an index is not logged in the transaction that creates it.
$node->append_conf('postgresql.conf',
	"wal_level = minimal\nmax_wal_senders = 0\nwal_skip_threshold = 64kB");
$node->stop;
$node->start;
for my $rows (100, 2500)
{
	sql(
		$node, qq{
		BEGIN;
		CREATE TABLE minimal$rows (id integer, v real[], tag integer);
		CREATE INDEX minimal${rows}_index ON minimal$rows USING omnihist (v, tag);
		INSERT INTO minimal$rows SELECT i, scatter(i, 8), i % 7 FROM generate_series(1, $rows) i;
		COMMIT;
		INSERT INTO minimal$rows VALUES (0, scatter(-3, 8), 3)});
}
crash();
recovers("minimal$_", "exact('minimal$_')", "minimal WAL, $_ rows") for 100, 2500;

done_testing();
