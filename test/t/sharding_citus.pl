# A Citus distributed table, on a coordinator and two workers.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Shards;
use Test::More;

my ($sharedir) = run_command([ 'pg_config', '--sharedir' ]);
plan skip_all => 'Citus is not installed' unless -e "$sharedir/extension/citus.control";

# The servers talk to each other, and to themselves, through their sockets only.
my $settings = qq{
	shared_preload_libraries = citus
	max_connections = 50
	citus.enable_statistics_collection = off
	citus.local_hostname = '$ENV{PGHOST}'
	citus.node_conninfo = 'sslmode=prefer'};
my ($coordinator, @shards) = map { start_server($_, $settings) } qw(coordinator shard1 shard2);

follow_manual('With postgres_fdw', $coordinator, @shards);
check_shards($coordinator, @shards);

done_testing();
