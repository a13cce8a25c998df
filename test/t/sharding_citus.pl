# A Citus distributed table, on a coordinator and two workers.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use ShardedForms;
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

my $propagate = 'BEGIN; SET LOCAL citus.propagate_set_commands = local';
is( $coordinator->safe_psql(
		'postgres', "$propagate; SET LOCAL omnihist.recall = 0.9;
		SELECT DISTINCT current_setting('omnihist.recall') FROM items"),
	'0.9', 'the recall reaches the shards');

my $nearest = "SELECT id FROM items ORDER BY embedding <-> '{0.1,0.9,-0.3,0.2}' LIMIT 10";
my ($answer, $plans) = shard_plans($nearest, $coordinator, @shards);
like($plans, qr/omnihist search/, 'a shard has the search node');
is($answer, $coordinator->safe_psql('postgres', "WITH items AS MATERIALIZED (TABLE items) $nearest"),
	'and the answer is the same');

# The coordinator's own copy fills its tail while rows are on their way to the shards.
$coordinator->safe_psql(
	'postgres', q{
	CREATE TABLE catalogue (LIKE items INCLUDING INDEXES);
	SELECT create_reference_table('catalogue');
	INSERT INTO catalogue SELECT * FROM items WHERE id <= 3000;
	ANALYZE catalogue});
ok($coordinator->poll_query_until('postgres',
		"SET citus.show_shards_for_app_name_prefixes = '*';
		SELECT tail_rows < 1024 AND runs > 0 FROM pg_class, omnihist_info(oid) WHERE relname ~ '^catalogue_embedding.*[0-9]\$'",
		"SET\nt"),
	'a worker merges what an insert may not');

my $join = 'SELECT a.id, b.id FROM items a,
	LATERAL (SELECT id FROM catalogue ORDER BY embedding <-> a.embedding LIMIT 3) b WHERE a.tenant = 1 ORDER BY 1, 2';
($answer, $plans) = shard_plans("$propagate; SET LOCAL omnihist.batch_joins = always; $join", $coordinator, @shards);
like($plans, qr/omnihist batch/, 'a shard joins in batches with a reference table');
is($answer, $coordinator->safe_psql('postgres', "$propagate; SET LOCAL enable_indexscan = off; $join"),
	'and finds what a scan finds');

$coordinator->safe_psql(
	'postgres', "$CHUNKS; SELECT create_distributed_table('chunks', 'document', shard_count => 2); $CHUNKS_INDEX;
	$PERMISSIONS; SELECT create_distributed_table('permissions', 'document', colocate_with => 'chunks')");
load_chunks($coordinator, @shards);
check_forms('Citus', $coordinator, @shards);

$coordinator->safe_psql(
	'postgres', "CREATE TABLE copied (LIKE permissions INCLUDING INDEXES); SELECT create_reference_table('copied');
	INSERT INTO copied TABLE permissions; ANALYZE copied");
check_form('keys from a reference table',
	"SELECT id FROM chunks JOIN copied USING (document) WHERE reader = 7 ORDER BY $DISTANCE, id LIMIT 10",
	'keys', [ $coordinator, @shards ]);

# The limit is Citus's own, so it is shown on tables without our index.
my (undef, undef, $error) = $coordinator->psql('postgres',
	'CREATE POLICY permitted ON permissions USING (EXISTS (SELECT FROM copied c WHERE c.document = permissions.document))');
like($error, qr/ERROR: .*(SubLink|Subqueries)/, 'Citus refuses a policy that reads another table');

is( $coordinator->safe_psql(
		'postgres', q{
		SELECT string_agg(result, ' ') FROM run_command_on_workers($$
			SELECT count(*) FROM omnihist_stat_indexes
			WHERE indexrelid::regclass::text ~ '^chunks' AND searches > 0$$)}),
	'1 1', "each worker counts its shard's searches");

done_testing();
