# Inspection beside other sessions, and on a standby.
use strict;
use warnings;

use IndexFile;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $primary = PostgreSQL::Test::Cluster->new('primary');
$primary->init(allows_streaming => 1, IndexFile::without_data_checksums($primary));
$primary->append_conf(
	'postgresql.conf', q{
	autovacuum = off
	shared_buffers = 16MB
	log_statement = none});
$primary->start;

sub sql { my ($node, $statements) = @_; return $node->safe_psql('postgres', $statements) }

sub error_of
{
	my ($node, $statements) = @_;

	return ($node->psql('postgres', "\\set VERBOSITY verbose\n$statements"))[2];
}

sql($primary, q{
	CREATE EXTENSION omnihist;
	CREATE TABLE items (id serial PRIMARY KEY, place point, kind integer, note integer);
	CREATE INDEX idx ON items USING omnihist (place, kind);
	CREATE PROCEDURE add_items(count integer) LANGUAGE sql AS $$
		INSERT INTO items (place, kind)
		SELECT point(random(), random()), n % 9 FROM generate_series(1, count) n $$;
	CALL add_items(2500);
	CREATE UNLOGGED TABLE unlogged AS TABLE items;
	CREATE INDEX unlogged_index ON unlogged USING omnihist (place);

	-- Each call of this metric waits while another session holds an advisory lock.
	CREATE FUNCTION gated_distance(a integer, b integer) RETURNS double precision
	LANGUAGE plpgsql IMMUTABLE STRICT AS $$
	BEGIN
		IF current_setting('test.gated', true) = 'on' THEN
			PERFORM pg_advisory_xact_lock_shared(1);
		END IF;
		RETURN abs(a - b);
	END $$;
	CREATE OPERATOR <!> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = gated_distance);
	CREATE OPERATOR CLASS gated_ops FOR TYPE integer USING omnihist AS
		OPERATOR 1 <!> FOR ORDER BY float_ops, FUNCTION 1 gated_distance(integer, integer);
	CREATE TABLE numbers WITH (vacuum_truncate = off) AS SELECT generate_series(1, 600) AS n;
	CREATE INDEX gated ON numbers USING omnihist (n gated_ops)});

$primary->backup('backup');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'backup', has_streaming => 1);
$standby->start;

my $other = $primary->background_psql('postgres');
$other->query_safe(
	'CREATE TEMP TABLE theirs (p point); CREATE INDEX their_index ON theirs USING omnihist (p)');
like(
	error_of($primary, "SELECT omnihist_$_(oid) FROM pg_class WHERE relname = 'their_index'"),
	qr/0A000: cannot inspect temporary index "their_index" of another session/,
	"omnihist_$_() refuses another session's index") for qw(verify info buckets);
$other->quit;

$primary->pgbench(
	'--no-vacuum --client=4 --transactions=60 --random-seed=1', 0,
	[qr{processed: 240/240}], [qr/\A[^\n]*random seed[^\n]*\n\z/],
	'inspection under inserts, merges and VACUUM',
	{
		'inspection_insert@3' => 'CALL add_items(250)',
		'inspection_change@2' => q{
			\set kind random(0, 8)
			BEGIN;
			SELECT pg_advisory_xact_lock(2);
			DELETE FROM items WHERE kind = :kind;
			UPDATE items SET note = 1, kind = kind + id % 2 WHERE id % 50 = :kind AND kind < 8;
			COMMIT;},
		'inspection_vacuum@1' => 'VACUUM (TRUNCATE off) items',
		'inspection_look@3' => q{
			SELECT omnihist_verify('idx', true);
			SELECT count(*) FROM omnihist_rows('idx') UNION ALL
			SELECT count(*) FROM omnihist_buckets('idx') UNION ALL
			SELECT rows FROM omnihist_info('idx');}
	});

$primary->wait_for_catchup($standby);
is(error_of($standby, "SELECT omnihist_verify('idx', true)"), '', 'a standby verifies');
my $listing = "SELECT * FROM omnihist_buckets('idx'); SELECT * FROM omnihist_rows('idx')";
ok(sql($standby, $listing) eq sql($primary, $listing), 'and shows what the primary does');
like(
	error_of($standby, "SELECT omnihist_verify('unlogged_index')"),
	qr/0A000: cannot inspect unlogged index/,
	'but has no unlogged index to show');

my $waiting = "pg_stat_activity WHERE wait_event = 'advisory'";

# Verify "gated", do something in the middle of its run, and return its error.
sub verify_around
{
	my ($node, $check_heap, $action) = @_;
	my $gate = $node->background_psql('postgres');
	my $session = $node->background_psql('postgres', on_error_stop => 0);
	my $error;

	$gate->query_safe('SELECT pg_advisory_lock(1)');
	$session->query_until(qr/started/,
		"SET test.gated = on;\n\\set VERBOSITY verbose\n\\echo started\n"
		  . "SELECT omnihist_verify('gated', $check_heap);\n");
	$node->poll_query_until('postgres', "SELECT count(*) = 1 FROM $waiting")
	  or die 'the verifier never called the metric';
	$action->();
	$gate->quit;
	$session->query('SELECT 1');
	$error = $session->{stderr};
	$session->quit;
	return $error;
}

# Each round merges the run away, and the later ones take whatever pages are free.
sub churn
{
	sql($primary, 'INSERT INTO numbers SELECT generate_series(1, 300); VACUUM numbers;' x 4);
	$primary->wait_for_catchup($standby);
	return;
}

# An old snapshot keeps the table's own cleanup from cancelling the standby's statement.
my $horizon = $primary->background_psql('postgres');
$horizon->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
is(verify_around($primary, 'true', \&churn), '', 'a run may be merged away while it is verified');
like(
	verify_around($standby, 'false', \&churn),
	qr/40001: .*has reused pages of index "gated"/s,
	'on a standby that is a conflict, not damage');
$horizon->quit;
like(
	verify_around(
		$primary, 'true',
		sub { sql($primary, "SELECT pg_cancel_backend(pid) FROM $waiting") }),
	qr/57014: /,
	'verification can be cancelled');

sql($primary, 'REINDEX INDEX idx; CHECKPOINT');
$primary->wait_for_catchup($standby);
my $path = sql($standby, "CHECKPOINT; SELECT pg_relation_filepath('idx')");
$standby->stop;
my $file = IndexFile->load($standby->data_dir . "/$path");
my ($block) = $file->blocks('objects');
$file->{pages}[$block] = "\0" x length $file->{pages}[$block];
$file->save;
$standby->start;
like(
	error_of($standby, "SELECT omnihist_verify('idx')"),
	qr/XX002: .*Page $block is empty/s,
	'and damage on a standby is not a conflict');

$standby->stop;
$primary->stop;
done_testing();
