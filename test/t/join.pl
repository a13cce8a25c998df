# A kNN join in batches: as a connection's first statement, in a parallel query, and cancelled.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init;
$node->append_conf('postgresql.conf', "jit = off\nenable_memoize = off");
$node->start;
$node->safe_psql(
	'postgres', join('', map { slurp_file("test/pgtap/include/$_.sql") } qw(oracle joins)) . q{
	CREATE EXTENSION omnihist;
	CREATE TABLE items AS SELECT id, embedding(id, 40) AS v FROM generate_series(1, 6000) id;
	CREATE INDEX ON items USING omnihist (v) WITH (coordinates = 40, coordinate_bits = 4);
	CREATE TABLE asking AS SELECT id, embedding(-id, 40) AS v FROM generate_series(1, 100) id;
	ANALYZE});

my $near = 'LATERAL (SELECT id FROM items b ORDER BY b.v <-> a.v LIMIT 5) n';
my $digest = "SELECT count(*), sum(a.id * n.id) FROM asking a, $near";
my $expected = $node->safe_psql('postgres', "SET enable_indexscan = off; $digest");

like(
	$node->safe_psql('postgres', "EXPLAIN ANALYZE $digest"),
	qr/Batched Searches: 99$/m,
	'the statement that loads the library is batched');

# PostgreSQL keeps a subquery with a LIMIT out of the workers, but they may read the outer rows.
like(
	$node->safe_psql(
		'postgres', qq{
		SET parallel_setup_cost = 0;
		SET parallel_tuple_cost = 0;
		SET min_parallel_table_scan_size = 0;
		EXPLAIN ANALYZE $digest;
		$digest}),
	qr/Batched Searches: 99\n.*Gather.*\n\Q$expected\E\z/s,
	'so is one in a parallel query');

# The join would take hours.  The cancels fall at different points of a batch.  A local timeout ends
# with its join, and so cannot strike the next statement on a busy machine.
my $endless = "SELECT count(n.id) FROM (SELECT x.v FROM items x, items y, items z) a, $near";
my ($status, $rows, $errors) = $node->psql(
	'postgres',
	join('', map { "BEGIN; SET LOCAL statement_timeout = $_; $endless; ROLLBACK;\n" } 30, 47, 71, 110, 190)
	  . $digest,
	on_error_stop => 0);
is(scalar(() = $errors =~ /ERROR:  canceling statement/g), 5, 'a timeout ends a join');
unlike($errors, qr/WARNING/, 'and leaks nothing');
is($rows, $expected, 'the next join is right');
like($node->safe_psql('postgres', "EXPLAIN $endless"), qr/omnihist batch/, 'it had the node');

done_testing();
