# A streaming standby gives the primary's answers.  A scan there whose pages the primary reuses is
# right, or fails with SQLSTATE 40001.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use WriteTests;

my $primary = start_primary("wal_consistency_checking = 'generic'");

$primary->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->start;

my $query = "SELECT id FROM items ORDER BY v <-> '{0.5,0.4,0.6,0.5,0.3,0.5,0.7,0.5}'";
my $forced = 'SET enable_seqscan = off; SET enable_sort = off; SET enable_bitmapscan = off';

sub change
{
	sql($primary, shift);
	flush_wal($primary);
	$primary->wait_for_catchup($standby, 'replay', $primary->lsn('flush'));
	return;
}

sub add_items
{
	my ($first, $last) = @_;

	return "INSERT INTO items SELECT i, scatter(i, 8), i % 7 FROM generate_series($first, $last) i";
}

sub same_answers
{
	my ($change, $statements) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	change($statements);
	is( sql($standby, "$forced; $query LIMIT 50; SELECT exact('items')"),
		sql($primary, "$forced; $query LIMIT 50") . "\nagrees",
		"same answers after $change");
	return;
}

same_answers(
	'a build', qq{
	CREATE TABLE items (id integer, v real[], tag integer) WITH (vacuum_truncate = off);
	${\ add_items(1, 9000)};
	CREATE INDEX items_index ON items USING omnihist (v, tag)});
same_answers('inserts', add_items(9001, 9100));
same_answers('a merge', add_items(9101, 10200));
same_answers('VACUUM', 'DELETE FROM items WHERE id % 20 = 0; VACUUM (FREEZE) items');

load_documents($primary);
change('CALL change_documents(1, 400)');
documents_agree($standby, 'after a build and changes');

# A standby keeps the lock that truncated an index until VACUUM commits.  This VACUUM is stopped
# in the table's second index, after it has tidied the first.
change(
	q{
	CREATE TABLE shrinking AS SELECT i AS id, scatter(i, 8) AS v, repeat('x', 1000) AS note
	FROM generate_series(1, 1000) i;
	CREATE INDEX shrinking_index ON shrinking USING omnihist (v, note);
	CREATE INDEX ON shrinking USING omnihist (id trap_ops);
	DELETE FROM shrinking WHERE id % 20 <> 0});
my $length = "SELECT pg_relation_size('shrinking_index')";
my $before = sql($standby, $length);
my ($vacuum, $gate) = start_trapped($primary, 'VACUUM (PARALLEL 0) shrinking');
change('SELECT');
is(sql($standby, "SELECT count(*) FROM pg_locks WHERE mode = 'AccessExclusiveLock'"),
	0, 'nothing is locked on the standby while VACUUM goes through other indexes');
$_->quit for $gate, $vacuum;
change('SELECT');
cmp_ok(sql($standby, $length), '<', $before / 4, 'and yet the index is truncated');

# From here on, keep PostgreSQL's own conflicts over the table away from the cursors.
$standby->append_conf('postgresql.conf', 'hot_standby_feedback = on');
$standby->reload;
wait_until($primary, 'backend_xmin IS NOT NULL FROM pg_stat_replication');

# Rewrites the largest run twice, so that its pages are freed and then used again.
my $next_id = 20000;

sub overtake
{
	for (1 .. 2)
	{
		my $count = sql($primary, 'SELECT count(*) / 8 FROM items');

		change(add_items($next_id, $next_id + $count) . '; VACUUM items');
		$next_id += $count + 1;
	}
	return;
}

sub open_cursor
{
	my ($statement, $rows) = @_;
	my $session = $standby->background_psql('postgres', on_error_stop => 0);

	$session->query_safe("\\set VERBOSITY verbose\n$forced; BEGIN; DECLARE c CURSOR FOR $statement");
	return ($session, $session->query_safe("FETCH $rows FROM c"));
}

sub sorted
{
	return join ' ', sort { $a <=> $b } split /\n/, shift;
}

my $unordered = 'SELECT id FROM items WHERE tag <= 3';
my %want = map { $_ => sql($standby, "SET enable_indexscan = off; $_") } $query, $unordered;
my ($ordered_scan, $ordered_rows) = open_cursor($query, 100);
my ($unordered_scan, $unordered_rows) = open_cursor($unordered, 100);
my ($long_scan, $long_rows) = open_cursor($query, 8300);
my ($long_unordered_scan) = open_cursor('SELECT id FROM items WHERE tag >= 0', 8300);

overtake();

$ordered_rows .= "\n" . $ordered_scan->query_safe('FETCH 3000 FROM c');
overtake();
$ordered_rows .= "\n" . $ordered_scan->query_safe('FETCH ALL FROM c');
ok($ordered_rows eq $want{$query}, 'an ordered scan that is overtaken returns each row in order');
cmp_ok($ordered_scan->query_safe('CLOSE c; SELECT searches FROM omnihist_last_scan()'),
	'>', 1, 'having started again');

$unordered_rows .= "\n" . $unordered_scan->query_safe('FETCH ALL FROM c');
ok(sorted($unordered_rows) eq sorted($want{$unordered}), 'an unordered scan returns each row once');
is($unordered_scan->query_safe('CLOSE c; SELECT searches FROM omnihist_last_scan()'),
	2, 'having started again');

# Its last round may have found all the remaining rows.
my $rest = $long_scan->query('FETCH ALL FROM c');
ok( $long_scan->{stderr} =~ /ERROR:  40001/ || "$long_rows\n$rest" eq $want{$query},
	'a long ordered scan is right or fails');

$long_unordered_scan->query('FETCH ALL FROM c');
like(
	$long_unordered_scan->{stderr},
	qr/ERROR:  40001: .*\nDETAIL:  The primary has reused pages of index "items_index"/,
	'a scan that has returned too many rows to start again fails');
$_->quit for $ordered_scan, $unordered_scan, $long_scan, $long_unordered_scan;

# The same for embeddings.  VACUUM frees the pages that the cursor reads, and later runs reuse them.
my $filter = 'labels && ARRAY[1, 2] AND embedding IS NOT NULL';
my $nearest = 'SELECT id FROM (' . sql($standby, "SELECT nearest_documents(1, '$filter')") . ') q';
my $ranked = sql($standby, "SET enable_indexscan = off; $nearest");
my ($document_scan, $document_rows) = open_cursor($nearest, 20);
change('CALL add_documents(2000); VACUUM documents; CALL add_documents(3000)');
$document_rows .= "\n" . $document_scan->query_safe('FETCH ALL FROM c');
ok($document_rows eq $ranked, 'an overtaken scan of embeddings returns each row in order');
cmp_ok($document_scan->query_safe('CLOSE c; SELECT searches FROM omnihist_last_scan()'),
	'>', 1, 'having started again');
$document_scan->quit;
wait_for_merges($primary);
change('SELECT');
documents_agree($standby, 'after VACUUM has rewritten their run');

# A backend's cache must not outlive the file, whose successor uses the same part numbers.
my $reader = $standby->background_psql('postgres');
for my $modulus (2, 3)
{
	change("TRUNCATE items; ${\ add_items($modulus * 1000, $modulus * 1000 + 1100)}");
	is($reader->query_safe("SELECT exact('items')"), 'agrees', "exact after TRUNCATE $modulus");
}
$reader->quit;

# Damage is no conflict, and must not invite a retry.  Block 1 is a tail's, or the start of a run.
change(
	q{
	CREATE TABLE in_run AS SELECT * FROM items LIMIT 10;
	CREATE TABLE in_tail (LIKE items);
	CREATE INDEX in_run_index ON in_run USING omnihist (v, tag);
	CREATE INDEX in_tail_index ON in_tail USING omnihist (v, tag);
	INSERT INTO in_tail TABLE in_run;
	CHECKPOINT});
my %files = map { $_ => sql($standby, "SELECT pg_relation_filepath('${_}_index')") } qw(in_run in_tail);
$standby->stop;
for my $file (values %files)
{
	open my $handle, '+<:raw', $standby->data_dir . "/$file" or die "$file: $!";
	seek $handle, 8192, 0;
	print $handle "\0" x 8192;
	close $handle or die "$file: $!";
}
$standby->start;
for my $table (sort keys %files)
{
	like(($standby->psql('postgres', "SELECT exact('$table')"))[2],
		qr/index "${table}_index" is damaged/, "a zeroed page is reported as damage: $table");
}

# A scan that began on a standby goes on after promotion, while the new primary reuses pages.
my $want = sql($standby, "SET enable_indexscan = off; $query");
my ($survivor, $rows) = open_cursor($query, 10);
$standby->promote;
sql($standby, add_items($_ * 1000, $_ * 1000 + 500) . '; VACUUM items') for 5 .. 7;
$rows .= "\n" . $survivor->query_safe('FETCH ALL FROM c');
ok($rows eq $want, 'a scan survives promotion');
$survivor->quit;
wait_until($standby, "count(*) = 1 FROM pg_stat_activity WHERE backend_type = 'client backend'");
is(sql($standby, "VACUUM items; SELECT sound('items_index'), exact('items')"),
	'sound|agrees', 'the promoted server has a sound index');
sql($standby, 'CALL change_documents(2, 100)');
documents_agree($standby, 'on the promoted server');

done_testing();
