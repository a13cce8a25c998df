# A table partitioned over three servers through postgres_fdw.
use strict;
use warnings;

use ShardedForms;
use Shards;
use Test::More;

my ($coordinator, @shards) = map { start_server($_) } qw(coordinator shard1 shard2 shard3);

follow_manual('With Citus', $coordinator, @shards);
check_shards($coordinator, @shards);

# A shard sees a cursor without a LIMIT, one for each outer row of a join.
$_->safe_psql(
	'postgres', 'ALTER DATABASE postgres SET parallel_setup_cost = 0;
	ALTER DATABASE postgres SET min_parallel_index_scan_size = 0') for @shards;
my (undef, $plans) =
  shard_plans("SELECT id FROM items ORDER BY embedding <-> '{0,1,0,0}' LIMIT 10", $coordinator, @shards);
like($plans, qr/DECLARE .* ORDER BY/s, 'a shard is read through a cursor');
unlike($plans, qr/LIMIT|Parallel/, 'which has no limit and no workers');

my $join = 'SELECT a.id, b.id FROM items a,
	LATERAL (SELECT id FROM items ORDER BY embedding <-> a.embedding LIMIT 3) b WHERE a.id < 9 ORDER BY 1, 2';
(my $answer, $plans) = shard_plans($join, $coordinator, @shards);
like($plans, qr/Order By: \(embedding OPERATOR\(public\.<->\) /, 'a join searches each shard for each outer row');
is($answer, $coordinator->safe_psql('postgres', "WITH items AS MATERIALIZED (TABLE items) $join"),
	'and finds what a scan finds');

$coordinator->safe_psql('postgres', "$CHUNKS PARTITION BY HASH (document); $PERMISSIONS");
for my $number (1 .. @shards)
{
	$shards[ $number - 1 ]->safe_psql('postgres', "ALTER DATABASE postgres RESET ALL; $CHUNKS; $CHUNKS_INDEX");
	$coordinator->safe_psql(
		'postgres', "CREATE FOREIGN TABLE chunks$number PARTITION OF chunks
		FOR VALUES WITH (MODULUS 3, REMAINDER ${\ ($number - 1)}) SERVER shard$number OPTIONS (table_name 'chunks')");
}
load_chunks($coordinator, @shards);
check_forms('postgres_fdw', $coordinator, @shards);

# The LIMIT of a query on one foreign table is sent, if the shard says what that saves.
$coordinator->safe_psql('postgres', "ALTER SERVER shard$_ OPTIONS (use_remote_estimate 'on')") for 1 .. @shards;
my $best = 'ORDER BY score, id LIMIT 10';
my $select = "SELECT id, $DISTANCE - views / 1e5 AS score FROM";
check_form(
	'a score for each shard',
	join(' UNION ALL ', map { "($select chunks$_ $best)" } 1 .. @shards) . " $best",
	'ranking', [ $coordinator, @shards ], "$select chunks $best");

done_testing();
