# omnihist_stat_indexes over several connections, databases and servers, and whatever state an
# index is in.  Also what auto_explain logs, and how an owner sets omnihist.recall.
use strict;
use warnings;

use Manual;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use WriteTests;

my $node = start_primary('omnihist.max_merge_workers = 0');

my $centre = q{'{0.5,0.4,0.6,0.5,0.3,0.5,0.7,0.5}'};
my $forced = 'SET enable_seqscan = off; SET enable_sort = off';

sub create_table
{
	my ($name, $rows, $kind) = @_;

	return sprintf q{
		CREATE %3$s TABLE %1$s AS SELECT i AS id, scatter(i, 8) AS v FROM generate_series(1, %2$d) i;
		CREATE INDEX %1$s_index ON %1$s USING omnihist (v); ANALYZE %1$s}, $name, $rows, $kind // '';
}

sub search
{
	my ($table) = @_;

	return "$forced; SELECT FROM $table ORDER BY v <-> $centre LIMIT 5";
}

# Some columns of an index's row.  Reading them must give no warning.
sub stat_of
{
	my ($server, $index, $columns, $database) = @_;
	my (undef, $row, $errors) = $server->psql(
		$database // 'postgres', qq{
		SELECT $columns FROM omnihist_stat_indexes JOIN pg_class ON oid = indexrelid
		WHERE relname = '$index'});

	return $row . $errors;
}

# What a sweep has removed, and of how many entries.
sub sweeps_of
{
	my ($statements) = @_;
	my (undef, undef, $messages) =
	  $node->psql('postgres', "SET client_min_messages = debug1; $statements", on_error_die => 1);

	return join ', ', $messages =~ /omnihist removed the counters of (\d+ of \d+)/g;
}

my $look = 'SELECT FROM omnihist_stat_indexes';

sql($node, create_table('items', 10000));
sql($node, search('items')) for 1 .. 3;
is(stat_of($node, 'items_index', 'searches, rows_returned'), '3|15', 'connections add up');

$node->pgbench(
	'--no-vacuum --client=4 --transactions=100', 0, [qr/processed: 400/], [qr/^$/],
	'concurrent searches', { search => search('items') =~ s/$/;/r });
is(stat_of($node, 'items_index', 'searches, rows_returned'), '403|2015', 'lose no count');

sql($node, 'SELECT omnihist_stat_reset()');
my $in_worker = $node->pg_version->major >= 16 ? 'debug_parallel_query' : 'force_parallel_mode';
like(
	sql($node, "$forced; SET $in_worker = on; EXPLAIN ANALYZE SELECT FROM items WHERE v <-> $centre < 9"),
	qr/Workers Launched: 1.*Single Copy: true.*items_index/s, 'a parallel worker searches');
is(stat_of($node, 'items_index', 'searches, rows_returned'), '1|10000', 'and is counted');

for my $end (qw(pg_cancel_backend pg_terminate_backend))
{
	sql($node, 'SELECT omnihist_stat_reset()');
	$node->psql('postgres',
		"$forced; SELECT $end(pg_backend_pid()), pg_sleep(100) FROM items WHERE v <-> $centre < 9");
	wait_until($node, "count(*) = 1 FROM pg_stat_activity WHERE backend_type = 'client backend'");
	is(stat_of($node, 'items_index', 'searches'), 1, "a search that $end() ends is counted");
}

my $state = 'runs, backlog_rows, dead_rows, free_pages, failed_merges';
sql($node, 'INSERT INTO items SELECT i, scatter(i, 8) FROM generate_series(10001, 13000) i; VACUUM items');
sql($node, 'DELETE FROM items WHERE id <= 700; VACUUM items');
is( stat_of($node, 'items_index', "$state, live_rows, used_pages"),
	sql($node, "SELECT $state, rows, used_pages FROM omnihist_info('items_index')"),
	'after VACUUM the state is as omnihist_info() has it');
is(stat_of($node, 'items_index', 'runs, dead_rows, live_rows, free_pages > 0'), '1|700|12300|t', 'which is known');

sql(
	$node, q{
	CREATE TABLE failing (v integer);
	CREATE INDEX failing_index ON failing USING omnihist (v trap_ops);
	SET test.trap = 'SELECT 1 / 0';
	INSERT INTO failing SELECT generate_series(1, 1030)});
is(stat_of($node, 'failing_index', 'runs, backlog_rows, failed_merges'), '0|1024|1', 'a failed merge shows');
is( sql(
		$node, "SET ROLE pg_monitor;
		SELECT last_failure_sqlstate, last_failure_message FROM omnihist_info('failing_index')"),
	'22012|', 'a monitor gets its code, but not its message, which may quote a value');
my ($alerts) = grep { $_->{section} eq 'What to alert on' } sql_blocks('docs/monitoring.md');
is(sql($node, "SET ROLE pg_monitor; $alerts->{sql}"), 'failing_index|merges fail', 'the manual\'s alerts find it');

# A standby has counters of its own.
sql($node, create_table('unlogged', 100, 'UNLOGGED') . ';' . search('unlogged'));
$node->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'base', has_streaming => 1);
$standby->start;
sql($standby, search('items')) for 1 .. 2;
is( stat_of($standby, 'items_index', "searches, rows_returned, $state"),
	'2|10|' . stat_of($node, 'items_index', $state),
	'a standby counts its searches, and shows the state');
is(stat_of($standby, 'unlogged_index', 'searches, runs'), '0|', 'but none of an unlogged index');
sql($standby, 'SELECT omnihist_stat_reset()');
is(join(' ', map { stat_of($_, 'items_index', 'searches') } $standby, $node), '0 1', 'it resets its own counters');
$standby->stop;

my $other = $node->background_psql('postgres');
$other->query_safe(create_table('private', 100, 'TEMP') . ';' . search('private'));
is(stat_of($node, 'private_index', 'searches, runs'), '1|', 'another session\'s temporary index has only counters');

for my $command ('REINDEX INDEX items_index', 'TRUNCATE items', 'DROP TABLE items')
{
	$other->query_safe("BEGIN; $command");
	is(stat_of($node, 'items_index', 'searches, runs'), '1|', "so has an index that $command has locked");
	$other->query_safe('ROLLBACK');
}

$other->query_safe('BEGIN; ' . create_table('fresh', 100) . ';' . search('fresh'));
is(sweeps_of($look), '0 of 4', 'the counters of an index that is not yet committed are kept');
$other->query_safe('COMMIT');
is(stat_of($node, 'fresh_index', 'searches'), 1, 'and shown once it is');
$other->query_safe('DROP TABLE private');
$other->quit;

sql($node, 'REINDEX INDEX CONCURRENTLY fresh_index');
is(stat_of($node, 'fresh_index', 'searches, live_rows'), '0|100', 'REINDEX CONCURRENTLY makes a new index');
$node->psql('postgres', 'CREATE INDEX CONCURRENTLY invalid_index ON fresh USING omnihist ((v[1:id]))');
is(stat_of($node, 'invalid_index', 'searches, runs'), '0|', 'an invalid index has no state');

# A copy of a database has the same OIDs.
sql($node, 'CREATE ROLE keeper LOGIN; CREATE ROLE watcher');
$node->safe_psql('template1', 'CREATE DATABASE copy TEMPLATE postgres OWNER keeper');
$node->safe_psql('copy', search('items')) for 1 .. 2;
is(join(' ', map { stat_of($node, 'items_index', 'searches', $_) } qw(postgres copy)),
	'1 2', 'each database has its own counters');
$node->safe_psql(
	'copy', q{
	SET ROLE keeper; GRANT EXECUTE ON FUNCTION omnihist_stat_reset TO watcher;
	SET ROLE watcher; SELECT omnihist_stat_reset()});
is(join(' ', map { stat_of($node, 'items_index', 'searches', $_) } qw(postgres copy)),
	'1 0', 'which its owner may let others reset');
sql($node, 'DROP DATABASE copy');
is(sweeps_of($look), '1 of 3', 'they go with the database');
sql($node, 'DROP TABLE unlogged');
is(sweeps_of($look), '1 of 2', 'or with the index');

# These outgrow the first segment of shared memory.  The first 100 are dropped at once.
my $use_many_indexes = q{
	DO $$ BEGIN FOR i IN 1 .. 300 LOOP
		EXECUTE format('CREATE TABLE many_%1$s (v point); CREATE INDEX ON many_%1$s USING omnihist (v);
						SELECT FROM many_%1$s ORDER BY v <-> point(0, 0) LIMIT 1', i);
		IF i <= 100 THEN EXECUTE format('DROP TABLE many_%s', i); END IF;
		COMMIT;
	END LOOP; END $$};
is(sweeps_of("$forced; $use_many_indexes"), '100 of 257', 'searches remove the counters of dropped indexes too');
is(sql($node, 'SELECT count(*) FROM omnihist_stat_indexes WHERE searches = 1 AND live_rows = 0'),
	200, 'and keep the others');

$node->pgbench(
	'--no-vacuum --client=3 --transactions=40', 0, [qr/processed: 120/], [qr/^$/],
	'reading the view while indexes come and go',
	{
		churn => q{
			\if :client_id = 0
				CREATE TABLE brief AS SELECT point(0, 0) AS v;
				CREATE INDEX ON brief USING omnihist (v);
				TRUNCATE brief;
				DROP TABLE brief;
			\else
				SELECT FROM omnihist_stat_indexes;
			\endif
		}
	});

my $path = $node->data_dir . '/' . sql($node, "SELECT pg_relation_filepath('fresh_index')");
$node->stop;
truncate $path, 0 or die "$path: $!";
$node->start;
is(stat_of($node, 'items_index', 'searches, live_rows') =~ s/psql.*//sr, '0|12300', 'a restart clears the counters');
like(stat_of($node, 'fresh_index', 'searches, runs'), qr/^0\|psql.*WARNING: +could not read block/,
	'a damaged index gives only a warning');

my $logged = q{LOAD 'auto_explain'; SET auto_explain.log_min_duration = 0; SET auto_explain.log_level = notice};
for my $analyze (qw(on off))
{
	my (undef, undef, $plan) = $node->psql(
		'postgres', qq{$logged; SET auto_explain.log_analyze = $analyze;
		SELECT id FROM items WHERE id % 3 > 2 ORDER BY v <-> (SELECT ${centre}::real[]) LIMIT 10});

	like(
		$plan,
		qr/Rows Wanted: 10\s+Exact: true\s+Gave Way: 1\s+Rounds: \d+\s+Index Pages Read: [1-9].*Seq Scan on items/s,
		"auto_explain shows that a search gave way, with log_analyze $analyze");
}

# Each statement is the first of its connection, in which the library is not yet loaded.
sql($node, 'CREATE DATABASE owned OWNER keeper');

sub as_keeper
{
	my (undef, $rows, $errors) = $node->psql('owned', $_[0], extra_params => ['--username=keeper']);

	return $rows . $errors;
}

as_keeper('CREATE EXTENSION omnihist');
my $load = 'SELECT FROM omnihist_last_scan()';
my $function = q{CREATE OR REPLACE FUNCTION recall() RETURNS text LANGUAGE plpgsql SET omnihist.recall = 0.7
	AS $$ BEGIN PERFORM omnihist_last_scan(); RETURN current_setting('omnihist.recall'); END $$};
for my $recipe (
	[ 'a function', $function, 'SELECT recall()', 0.7 ],
	[ 'a database', 'ALTER DATABASE owned SET omnihist.recall = 0.8', "$load; SHOW omnihist.recall", 0.8 ],
	[ 'a role', 'ALTER ROLE keeper SET omnihist.recall = 0.9', "$load; SHOW omnihist.recall", 0.9 ])
{
	my ($what, $statement, $check, $expected) = @$recipe;

	like(as_keeper($statement), qr/permission denied to set parameter/, "setting the recall of $what is refused");
	is(as_keeper("$load; $statement") . as_keeper($check), $expected, 'until the library is loaded');
}
like(as_keeper('ALTER ROLE keeper RESET omnihist.recall'), qr/permission denied/, 'removing it needs the library too');
sql($node, 'GRANT SET ON PARAMETER omnihist.recall TO keeper');
is(as_keeper("$function; ALTER DATABASE owned RESET omnihist.recall; ALTER ROLE keeper SET omnihist.recall = 1"),
	'', 'unless a superuser has granted the setting');

done_testing();
