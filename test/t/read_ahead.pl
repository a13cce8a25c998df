# A search finds the same rows whether its pages are in memory, are requested ahead, or are not.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use WriteTests;

my $node = start_primary();

load_documents($node);

# The first search of a connection always requests its pages ahead.
sub search
{
	my ($settings, $filter) = @_;
	my $query = sql($node, "SELECT nearest_documents(5, \$\$$filter\$\$)");

	return sql($node, "SET enable_seqscan = off; $settings; $query LIMIT 10; SELECT exact FROM omnihist_last_scan()");
}

my @cases = (
	[ 'SET omnihist.recall = 1', 'true' ],
	[ 'SET omnihist.recall = 0.8', 'true' ],
	[ 'SET omnihist.recall = 1', q{metadata @> '{"owner": 7}'} ],
	[ 'SET omnihist.recall = 0.8', q{labels && '{1, 2, 3}'} ]);
my @warm = map { search(@$_) } @cases;

is(join(' ', map { substr $_, -1 } @warm), 't f t f', 'the searches use the index, exactly and not');

sub check_cold_searches
{
	my ($name, $setting) = @_;

	for my $i (0 .. $#cases)
	{
		$node->restart;
		is(search("$setting; $cases[$i][0]", $cases[$i][1]), $warm[$i], "$name: @{ $cases[$i] }");
	}
	return;
}

check_cold_searches('without requests', 'SET effective_io_concurrency = 0');

# Requested pages are evicted again before they are read.
$node->append_conf('postgresql.conf', 'shared_buffers = 1MB');
check_cold_searches('with few buffers', 'SET effective_io_concurrency = 16');
documents_agree($node, 'agree with a sequential scan');

SKIP:
{
	skip 'read streams came with PostgreSQL 17', 1 if $node->pg_version < 17;
	skip 'the file system has no direct I/O', 1
	  unless run_log([ 'dd', 'if=' . $node->data_dir . '/global/pg_control', 'of=/dev/null', 'bs=8192', 'iflag=direct' ]);

	$node->append_conf('postgresql.conf', "debug_io_direct = data\nshared_buffers = 32MB");
	check_cold_searches('through read streams', 'SET effective_io_concurrency = 16');

	# A page that a stream has brought is found in shared buffers when the search comes to it.
	my $query = sql($node, 'SELECT nearest_documents(5)');
	my @hits = map {
		$node->restart;
		(sql($node, "SET effective_io_concurrency = $_; EXPLAIN (ANALYZE, BUFFERS) $query LIMIT 10") =~ /hit=(\d+)/)[0]
	} 0, 16;
	cmp_ok($hits[1], '>', $hits[0] + 100, 'which do read ahead');
}

done_testing();
