# Merges that fail, are cancelled or take long leave a sound index and hold nobody up.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use WriteTests;

my $node = start_primary('omnihist.max_merge_workers = 0');

sub fill_tail
{
	sql(
		$node, q{
		DROP TABLE IF EXISTS trapped;
		CREATE TABLE trapped (id integer, v integer, note text);
		CREATE INDEX trapped_index ON trapped USING omnihist (v trap_ops, note);
		INSERT INTO trapped SELECT i, i * 7, repeat('x', 2000) FROM generate_series(1, 120) i});
	return;
}

my $seal = "INSERT INTO trapped SELECT -i, i, repeat('x', 2000) FROM generate_series(1, 20) i";

sub is_sound
{
	my ($moment) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	is( sql(
			$node, q{
			SELECT exact_trapped('trapped');
			VACUUM trapped;
			SELECT sound('trapped_index'), exact_trapped('trapped')}),
		"agrees\nsound|agrees",
		"sound after $moment");
	return;
}

my %traps = (
	'an error' => [ 'SELECT 1 / 0', qr/division by zero/ ],
	'a cancel' => [ 'SELECT pg_cancel_backend(pg_backend_pid())', qr/due to user request/ ],
	'an exit' => [ 'SELECT pg_terminate_backend(pg_backend_pid())', qr/due to administrator/ ]);
my %victims = (
	'a merge' => $seal,
	'VACUUM' => 'VACUUM trapped',
	'a build' => 'REINDEX INDEX trapped_index',
	'a scan' => 'SET enable_sort = off; SELECT id FROM trapped ORDER BY v <!> 5 LIMIT 3');

for my $trap (sort keys %traps)
{
	for my $victim (sort keys %victims)
	{
		my ($statement, $complaint) = @{ $traps{$trap} };

		fill_tail();
		my (undef, undef, $errors) =
		  $node->psql('postgres', "SET test.trap = '$statement'; $victims{$victim}");
		my $optional = $trap eq 'an error' && $victim =~ /merge|VACUUM/;
		my $level = $optional ? qr/WARNING:  could not reorganize/ : qr/ERROR|FATAL/;

		like($errors, qr/(?:$level).*$complaint/, "$trap ends $victim");
		unlike($errors, $optional ? qr/ERROR|WARNING(?!:  could not reorganize)/ : qr/WARNING/,
			'and leaks nothing');
		is_sound("$trap in $victim");
	}
}

# The claims of a merge go with its subtransaction, so the same transaction can merge again
# after the pause that follows a failure.
fill_tail();
is( sql(
		$node, qq{
		SET test.trap = 'SELECT 1 / 0';
		BEGIN;
		SET client_min_messages = error;
		$seal;
		SET test.trap = '';
		SELECT count(*) FROM omnihist_parts('trapped_index') WHERE state = 'writing';
		DO 'BEGIN PERFORM pg_sleep(1); END';
		INSERT INTO trapped SELECT -i, i, repeat('x', 2000) FROM generate_series(1, 140) i;
		SELECT string_agg(kind || ' ' || state, ', ' ORDER BY part)
		FROM omnihist_parts('trapped_index');
		COMMIT}),
	"1\nrun sealed, tail open",
	'the next merge removes the output of one that failed, and takes over its tail');
is_sound('a failed subtransaction');

# A metric has no business writing, but it can.
fill_tail();
sql(
	$node, q{
	CREATE FUNCTION meddle() RETURNS void LANGUAGE sql AS
		$$ INSERT INTO trapped SELECT 1000 + i, i, repeat('x', 2000) FROM generate_series(1, 300) i $$;
	SET test.trap = 'SELECT meddle()';} . $seal);
is_sound('a merge within a merge');

# Readers, writers and other merges pass a merge that is stuck.
for my $victim ('a merge', 'VACUUM')
{
	fill_tail();
	my ($session, $gate) = start_trapped($node, $victims{$victim});

	is( sql(
			$node, q{
			INSERT INTO trapped SELECT 1000 + i, i, repeat('x', 2000) FROM generate_series(1, 300) i;
			DELETE FROM trapped WHERE id % 5 = 0;
			SELECT exact_trapped('trapped'), runs FROM omnihist_info('trapped_index')}),
		'agrees|2',
		"others read, write and merge during $victim");
	$gate->quit;
	$session->quit;
	is_sound("$victim that others have passed");
}

# A cancel while pages are being written.
fill_tail();
my $size = sql($node, "VACUUM (INDEX_CLEANUP off) trapped; SELECT pg_relation_size('trapped_index')");
my $vacuum = start_slow_vacuum($node, 'trapped');
wait_until($node, "pg_relation_size('trapped_index') > $size");
sql($node, "SELECT pg_cancel_backend(pid) FROM pg_stat_progress_vacuum");
$vacuum->query('');
like($vacuum->{stderr}, qr/due to user request/, 'a cancel ends the writing of a run');
$vacuum->quit;
cmp_ok(sql($node, "SELECT pages - used_pages - free_pages FROM omnihist_info('trapped_index')"),
	'>', 0, 'which leaves pages behind');
is_sound('that cancel');

done_testing();
