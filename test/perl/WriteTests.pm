# What the tests of crashes, concurrency and standbys share.
package WriteTests;

use strict;
use warnings;

use Exporter 'import';
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes 'sleep';

our @EXPORT = qw(start_primary sql flush_wal wait_until wait_for_merges launch start_trapped
  start_slow_vacuum abandon load_documents documents_agree);

# A server with the extension and the helpers of oracle.sql and writes.sql.  It has no background
# writer, whose pin could keep VACUUM from freeing a part.  Its postmaster logs each worker.
sub start_primary
{
	my ($settings) = @_;
	my $node = PostgreSQL::Test::Cluster->new('primary');

	$node->init(allows_streaming => 1);
	$node->append_conf(
		'postgresql.conf', qq{
		autovacuum = off
		bgwriter_lru_maxpages = 0
		shared_buffers = 32MB
		max_wal_size = 1GB
		max_connections = 20
		log_statement = none
		log_min_messages = debug1
		jit = off
		} . ($settings // ''));
	$node->start;
	sql($node, 'ALTER ROLE ALL SET log_min_messages = warning; CREATE EXTENSION omnihist');
	sql($node, slurp_file("test/pgtap/include/$_.sql")) for qw(oracle writes);
	return $node;
}

sub sql
{
	my ($node, $statements) = @_;

	return $node->safe_psql('postgres', $statements);
}

# A commit flushes the WAL only if its transaction has written some.
sub flush_wal
{
	my ($node) = @_;

	sql($node, "SELECT pg_logical_emit_message(true, 'flush', '')");
	return;
}

sub wait_until
{
	my ($node, $condition) = @_;

	$node->poll_query_until('postgres', "SELECT $condition") or die "never true: $condition";
	return;
}

# Waits until no merge worker is left.  pg_stat_activity would miss one that is still starting, so
# we read the postmaster's log.  It has seen every request by the time that it lets a client in.
sub wait_for_merges
{
	my ($node) = @_;

	for (1 .. 10 * $PostgreSQL::Test::Utils::timeout_default)
	{
		sql($node, 'SELECT');
		my $log = slurp_file($node->logfile) =~ s/.*LOG:  starting PostgreSQL//sr;
		my $started = () = $log =~ / registering background worker "omnihist merge"/g;
		my $ended = () = $log =~ / unregistering background worker "omnihist merge"/g;

		return if $started == $ended;
		sleep 0.1;
	}
	die 'a merge worker never ended';
}

# Adds the table of test/data/documents.sql.
sub load_documents
{
	my ($node) = @_;

	sql($node, slurp_file('test/pgtap/include/joins.sql') . slurp_file('test/data/documents.sql'));
	note 'embeddings are of type ' . sql($node, 'SELECT pg_typeof(draw_embedding(0))');
	return;
}

# Searches of that table are right, and go the way that most users' searches go.
sub documents_agree
{
	my ($node, $name) = @_;
	my $seed = Test::More->builder->current_test;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is(sql($node, "SELECT check_documents($seed), document_features()"),
		'agrees|sketches, stages, cells, batches', "embeddings $name");
}

# A new session that is running the statements.
sub launch
{
	my ($node, $statements) = @_;
	my $session = $node->background_psql('postgres', on_error_stop => 0);

	$session->query_until(qr/launched/, "\\echo launched\n$statements;\n");
	return $session;
}

# Runs the statements up to their first call of trap_distance().  Returns their session, and one
# whose end lets them go on.
sub start_trapped
{
	my ($node, $statements) = @_;
	my $gate = $node->background_psql('postgres');
	my $session;

	$gate->query_safe('SELECT pg_advisory_lock(1)');
	$session =
	  launch($node, "SET test.trap = 'SELECT pg_advisory_xact_lock_shared(1)'; $statements");
	wait_until($node, "EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = 'advisory')");
	return ($session, $gate);
}

# A VACUUM that sleeps for 0.4 s after each page that it dirties.
sub start_slow_vacuum
{
	my ($node, $table) = @_;

	return launch(
		$node, qq{
		SET vacuum_cost_delay = 100; SET vacuum_cost_limit = 1;
		SET vacuum_cost_page_hit = 0; SET vacuum_cost_page_miss = 0;
		VACUUM $table});
}

# Ends sessions whose server has been stopped.
sub abandon
{
	$_->{run}->kill_kill for @_;
	return;
}

1;
