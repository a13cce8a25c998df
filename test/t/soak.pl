# Readers, writers, VACUUM, background merges and a standby, with abrupt stops at random moments.
#
# It goes on until it has had its seconds, its stops and its queries; "make soak" asks for more.
use strict;
use warnings;

use IPC::Run;
use List::Util 'min';
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(sleep time);
use WriteTests;

my %goal;
@goal{qw(seconds stops queries)} = split ' ', $ENV{OMNIHIST_SOAK} // '50 10 10000';
my $seed = $ENV{OMNIHIST_SEED} // 1;
my %queries_a_call = (read => 60, read_documents => 6);
srand $seed;

my $primary = start_primary(
	q{
	autovacuum = on
	autovacuum_naptime = 3s
	bgwriter_lru_maxpages = 100
	wal_keep_size = 512MB
	max_standby_streaming_delay = 100ms});
load_documents($primary);
documents_agree($primary, 'as built');
sql($primary, slurp_file('test/data/soak.sql') . 'CALL add_items(1, 2500)');
$primary->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->start;

my $scripts = PostgreSQL::Test::Utils::tempdir;
my %statements = (
	insert => 'CALL add_items(:n, 40);',
	abort => 'BEGIN; CALL add_items(:n, 40); ROLLBACK;',
	update => 'CALL move_items(:n);',
	delete => 'CALL keep_items(2500);',
	vacuum => 'VACUUM (SKIP_LOCKED) items;',
	read => 'SELECT check_searches(:n);',
	change_documents => 'CALL change_documents(:n, 40);',
	vacuum_documents => 'VACUUM (SKIP_LOCKED) documents;',
	read_documents => 'CALL require_documents(:n);');
append_to_file("$scripts/$_", "\\set n random(1, 100000000)\n$statements{$_}\n") for keys %statements;

sub start_clients
{
	my ($node, $options, @weighted) = @_;
	my $clients = { output => '' };

	$clients->{run} = IPC::Run::start(
		[
			qw(pgbench --no-vacuum --time=3600), @$options,
			'--random-seed=' . int(rand 1e9), (map { "--file=$scripts/$_" } @weighted),
			$node->connstr('postgres')
		],
		'>&', \$clients->{output});
	return $clients;
}

# The transactions that clients had completed when their server stopped.
sub completed
{
	my ($clients) = @_;

	$clients->{run}->finish;
	return $clients->{output} =~ /actually processed: (\d+)/ ? $1 : 0;
}

# pg_ctl would take longer to do this than most merges last.
sub crash
{
	my ($node) = @_;
	my $file = $node->data_dir . '/postmaster.pid';

	kill 'QUIT', (slurp_file($file) =~ /^(\d+)/)[0];
	sleep 0.01 while -e $file;
	$node->stop('immediate', fail_ok => 1);
	return;
}

# What a server may say here: that it has stopped, or that a query was cancelled for replay or for a lock.
sub complaints
{
	my $expected = qr/conflict\ with\ recovery | database\ system\ is | canceling\ autovacuum
		| could\ not\ (?:connect\ to|(?:receive|send)\ data|send\ end-of-streaming|start\ WAL) | skipping\ vacuum
		| terminating\ (?:connection|walreceiver) | lost\ connection | connection\ to\ client\ lost/x;

	return grep { /(?:WARNING|ERROR|FATAL|PANIC):|TRAP|terminated by signal/ && !/$expected/ }
	  map { split /\n/, slurp_file($_->logfile) } $primary, $standby;
}

my %count = map { $_ => 0 } qw(stops in_worker half_written queries standby_queries document_queries writes);
my $began = time;
my $verify = "SELECT omnihist_verify('items_index', true), omnihist_verify('documents_index', true)";

sub summary
{
	return sprintf '%d s; %d stops of both servers, %d in a background merge, %d with a run half written; '
	  . '%d differential queries, %d on the standby, %d of embeddings; %d writing transactions',
	  time - $began, @count{qw(stops in_worker half_written queries standby_queries document_queries writes)};
}

while (time - $began < $goal{seconds} || $count{stops} < $goal{stops} || $count{queries} < $goal{queries}
	|| $count{document_queries} == 0)
{
	my $writers = start_clients($primary, [qw(--client=2 --rate=40)],
		qw(insert@150 abort@15 update@30 delete@20 vacuum@1));
	my $document_writer = start_clients($primary, ['--rate=4'], qw(change_documents@20 vacuum_documents@1));
	my @readers = map { +{ node => $_->[0], script => $_->[2], clients => start_clients(@$_) } } (
		[ $primary, ['--client=2'], 'read' ], [ $primary, ['--rate=2'], 'read_documents' ],
		[ $standby, ['--client=1'], 'read' ], [ $standby, ['--rate=2'], 'read_documents' ]);

	sleep 0.2 + rand(min($goal{seconds} / $goal{stops}, 6) * 0.8);
	$count{in_worker} += sql($primary, 'SELECT await_background_merge(2)') eq 't' if $count{stops} % 2;
	crash($_) for $primary, $standby;
	$count{stops}++;
	$count{writes} += completed($_) for $writers, $document_writer;
	for my $reader (@readers)
	{
		my $queries = $queries_a_call{ $reader->{script} } * completed($reader->{clients});

		$count{queries} += $queries;
		$count{standby_queries} += $queries if $reader->{node} == $standby;
		$count{document_queries} += $queries if $reader->{script} eq 'read_documents';
	}

	$_->start for $primary, $standby;
	$count{half_written} += sql($primary,
		"SELECT count(*) > 0 FROM omnihist_parts('items_index') WHERE state = 'writing'") eq 't';
	my (undef, undef, $errors) = $primary->psql('postgres', $verify);
	my (undef, undef, $standby_errors) = $standby->psql('postgres', $verify);

	$errors .= $standby_errors unless $standby_errors =~ /conflict with recovery/;
	is(join("\n", $errors, complaints()), '', "stop $count{stops}: no wrong answer, no row lost") or last;
	diag summary() if $ENV{OMNIHIST_SOAK} && $count{stops} % 10 == 0;
}

# Nothing else may write to the indexes, or pin their pages, while pages are counted.
$primary->append_conf('postgresql.conf', "autovacuum = off\nbgwriter_lru_maxpages = 0\nomnihist.max_merge_workers = 0");
$primary->restart;
is(sql($primary, "VACUUM $_; SELECT sound('${_}_index')"), 'sound', "in the end no page is lost: $_")
  for qw(items documents);
flush_wal($primary);
$primary->wait_for_catchup($standby, 'replay', $primary->lsn('flush'));
my $contents = "$verify; SELECT md5(string_agg(r::text, '' ORDER BY tid)) FROM omnihist_rows('items_index') r";
is(sql($standby, $contents), sql($primary, $contents), 'and the standby has the same index');
documents_agree($_, 'in the end, on the ' . $_->name) for $primary, $standby;
cmp_ok($count{writes}, '>', 0, 'rows were written');
diag summary();

done_testing();
