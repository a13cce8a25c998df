# A table partitioned over three servers through postgres_fdw.
use strict;
use warnings;

use Shards;
use Test::More;

my ($coordinator, @shards) = map { start_server($_) } qw(coordinator shard1 shard2 shard3);

follow_manual('With Citus', $coordinator, @shards);
check_shards($coordinator, @shards);

done_testing();
