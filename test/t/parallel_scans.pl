# Parallel scans give a sequential scan's answers, whoever owns them and whatever happens meanwhile.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use WriteTests;

my $node = start_primary(
	q{
	shared_buffers = 128MB
	max_parallel_workers_per_gather = 1
	parallel_setup_cost = 0
	min_parallel_index_scan_size = 0
	enable_seqscan = off
	enable_bitmapscan = off
	enable_sort = off
	enable_material = off
	hot_standby_feedback = on
	omnihist.await_workers = 60s});

sub point_at { return "'{" . join(',', (shift) x 12) . "}'" }
my ($centre, $copied) = (point_at(0.5), point_at(0.25));

sub add_items
{
	my ($first, $last) = @_;

	return qq{
		INSERT INTO items
		SELECT i, CASE WHEN i % 5000 = 1 THEN NULL WHEN i % 200 = 2 THEN $copied
			   ELSE ARRAY[${\ join(',', ('random()') x 12)}]::real[] END, i % 7
		FROM generate_series($first, $last) i};
}

# Two runs and a tail, with NULLs and a group of copies.  One partition is empty, and one has no index.
sql($node, slurp_file('test/data/parallel_scans.sql'));
sql(
	$node, qq{
	SELECT setseed(0.5);
	CREATE TABLE items (id integer, v real[], tag integer);
	${\ add_items(1, 40000)};
	CREATE INDEX items_index ON items USING omnihist (v, tag);
	${\ add_items(40001, 41500)};
	CREATE TABLE tags AS SELECT tag, 'tag ' || tag AS name FROM generate_series(0, 4) tag;
	ALTER TABLE tags ADD PRIMARY KEY (tag);

	CREATE TABLE parted (LIKE items) PARTITION BY RANGE (id);
	CREATE TABLE parted_1 PARTITION OF parted FOR VALUES FROM (-10) TO (0);
	CREATE TABLE parted_2 PARTITION OF parted FOR VALUES FROM (0) TO (2000);
	CREATE TABLE parted_3 PARTITION OF parted FOR VALUES FROM (2000) TO (20000);
	CREATE TABLE parted_4 PARTITION OF parted FOR VALUES FROM (20000) TO (MAXVALUE);
	INSERT INTO parted TABLE items;
	CREATE INDEX ON parted_1 USING omnihist (v, tag);
	CREATE INDEX ON parted_3 USING omnihist (v, tag);
	CREATE INDEX ON parted_4 USING omnihist (v, tag);
	ANALYZE});

my $distance = "v <-> $centre";
my $from = 'FROM items WHERE in_turn()';
my $nearest = "SELECT id $from ORDER BY $distance LIMIT 10";

my %parts = (leader => 'was assisted', worker => 'assisted', either => '[a-z ]+');

sub agrees
{
	my ($server, $name, $query, $owner, $settings) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return like(
		sql($server, ($settings // '') . "; SELECT choose_owner('$owner');
			SELECT * FROM parallel_oracle(\$\$$query\$\$)"),
		qr/^agrees\|$parts{$owner}$/m, "$name, owner: $owner");
}

my %queries = (
	'the nearest' => $nearest,
	'many rows' => "SELECT id, $distance $from ORDER BY 2 LIMIT 3000",
	'an offset' => "SELECT id $from ORDER BY $distance LIMIT 5 OFFSET 40",
	'a filter' => "SELECT id $from AND (tag = 1 OR tag > 4) ORDER BY $distance LIMIT 20",
	'later rounds' => "SELECT id $from AND id % 100 = 7 ORDER BY $distance LIMIT 5",
	'a radius' => "SELECT id $from AND $distance < 0.7 ORDER BY $distance LIMIT 1000",
	'a score' => "SELECT id $from AND v IS NOT NULL ORDER BY 1 - ($distance) DESC LIMIT 10",
	'a subquery' => "SELECT id $from ORDER BY v <-> (SELECT max(v) FROM items WHERE id = 9) LIMIT 9",
	'copies and a second key' => "SELECT id $from ORDER BY v <-> $copied, id LIMIT 10",
	'ties' => "SELECT tag >= 0 $from ORDER BY v <-> $copied FETCH FIRST 3 ROWS WITH TIES",
	'a join' => "SELECT id, name FROM items JOIN tags USING (tag) WHERE in_turn() ORDER BY $distance LIMIT 9");

for my $name (sort keys %queries)
{
	agrees($node, $name, $queries{$name}, $_) for qw(leader worker);
}
agrees($node, 'all rows', "SELECT $distance $from ORDER BY 1 LIMIT 100000", 'leader');
agrees($node, 'NULLs first', "SELECT v IS NULL $from ORDER BY 1 - ($distance) DESC LIMIT 30", 'either');
agrees($node, 'three workers', $queries{'many rows'}, 'either', 'SET max_parallel_workers_per_gather = 3');
agrees($node, 'no coordinates', $nearest, 'leader', 'SET omnihist.enable_coordinates = off');

my $partitioned = "SELECT id FROM parted WHERE in_turn() AND tag < 6 ORDER BY $distance LIMIT 300";
agrees($node, 'partitions', $partitioned, 'either');

# In many dimensions a run has cells, which the owner searches first and assistants meet again.
sql(
	$node, q{
	CREATE TABLE wide AS
	SELECT id, ARRAY(SELECT sin(id % 40 * n) / 2 + 1.8 * random() FROM generate_series(1, 48) n)::real[] AS v
	FROM generate_series(1, 40000) id;
	CREATE INDEX ON wide USING omnihist (v);
	ANALYZE wide});
my $in_cells = 'SELECT id FROM wide WHERE in_turn() ORDER BY v <-> array_fill(0.9::real, ARRAY[48]) LIMIT 50';
like(sql($node, "SET omnihist.recall = 0.5; SELECT choose_owner('either'); $in_cells;
	SELECT exact FROM omnihist_last_scan()"), qr/^f$/m, 'a run has cells');
agrees($node, 'cells', $in_cells, $_) for qw(leader worker);

# Who takes part.
my $at_once = 'SET omnihist.await_workers = 0';
for my $case (
	[ 'no worker available', "$at_once; SET max_parallel_workers = 0", 0 ],
	[ 'no leader', 'SET max_parallel_workers_per_gather = 3; SET parallel_leader_participation = off', 3 ],
	[ 'a late worker', $at_once, 1 ])
{
	my ($name, $settings, $workers) = @$case;

	agrees($node, $name, $_, 'either', $settings) for $nearest, $queries{'later rounds'}, $partitioned;
	like(sql($node, "$settings; SELECT choose_owner('either'); SELECT workers_launched(\$\$$nearest\$\$)"),
		qr/^$workers$/m, "$name: $workers launched");
}

my $want = sql($node, "SET enable_indexscan = off; SELECT id FROM items ORDER BY $distance LIMIT 5");
is( sql(
		$node, qq{
		BEGIN; DECLARE c CURSOR FOR SELECT id FROM items ORDER BY $distance LIMIT 5;
		FETCH 2 FROM c; FETCH ALL FROM c}),
	$want, 'a cursor');
is(sql($node, 'SELECT first_row()'), $want =~ s/\n.*//sr, 'a parallel plan that is run in part');

# When the planner does without.
my $plain = "SELECT id FROM items ORDER BY $distance LIMIT 10";
for my $setting (
	'parallel_setup_cost = 1000', 'max_parallel_workers_per_gather = 0', 'enable_gathermerge = off',
	"min_parallel_index_scan_size = '1GB'", 'omnihist.recall = 0.9')
{
	is(sql($node, "SET $setting; SELECT is_parallel(\$\$$plain\$\$), count(*) FROM omnihist_nodes(\$\$$plain\$\$)"),
		'f|1', "a serial scan with $setting");
}
is(sql($node, "SELECT is_parallel(\$\$SELECT id FROM items ORDER BY $distance\$\$)"), 'f', 'or without a LIMIT');
is( sql(
		$node, q{
		CREATE TABLE numbers AS SELECT n::float8 FROM generate_series(1, 50) n;
		CREATE FUNCTION gap(float8, float8) RETURNS float8
		LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE COST 10000 SET jit = off RETURN abs($1 - $2);
		CREATE OPERATOR <-> (FUNCTION = gap, LEFTARG = float8, RIGHTARG = float8);
		CREATE OPERATOR CLASS gap_ops FOR TYPE float8 USING omnihist
		AS OPERATOR 1 <-> FOR ORDER BY float_ops, FUNCTION 1 gap(float8, float8);
		CREATE INDEX ON numbers USING omnihist (n gap_ops);
		SELECT is_parallel(query), (SELECT count(*) FROM omnihist_nodes(query))
		FROM concat('SELECT n FROM numbers ORDER BY n <-> 5 LIMIT 3') query}),
	'f|1', "or for a user's metric");

# Timeouts fall before, within and after the search.  The last finds the owner waiting.
my (undef, undef, $errors) = $node->psql(
	'postgres',
	join(";\n",
		"\\set VERBOSITY sqlstate\nSELECT choose_owner('either')",
		(map { "SET statement_timeout = $_; $queries{'many rows'}" } map { 2 * $_ } 1 .. 15),
		"SET statement_timeout = 50; SET max_parallel_workers = 0; $nearest"),
	on_error_stop => 0);
like($errors, qr/\A(?:.*ERROR:  57014\n?)+\z/, 'a cancel is all that happens');
wait_until($node, "NOT EXISTS (SELECT FROM pg_stat_activity WHERE backend_type = 'parallel worker')");

sql($node, "DELETE FROM items WHERE id IN (SELECT id FROM items ORDER BY $distance LIMIT 100)");
agrees($node, 'dead rows', $nearest, $_) for qw(leader worker);

$node->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'base', has_streaming => 1);
$standby->start;
agrees($standby, 'a standby', $queries{'a filter'}, $_) for qw(leader worker);
wait_until($node, 'backend_xmin IS NOT NULL FROM pg_stat_replication');

# The leader keeps its view over rescans, while each rescan's workers open new ones.  So a merge in
# between leaves them with different runs.  On the standby, the leader's pages are also reused.
my $rescans = qq{
	SELECT call, id FROM (SELECT held_up(call) AS call FROM generate_series(1, 3) call OFFSET 0) calls
	LEFT JOIN ($nearest) nearest ON call > 0};
agrees($node, 'rescans', $rescans, 'leader');

my (@gates, @sessions);
for my $server ($node, $standby)
{
	push @gates, $server->background_psql('postgres');
	$gates[-1]->query_safe('SELECT pg_advisory_lock(1)');
	for my $owner (qw(leader worker))
	{
		push @sessions, launch(
			$server, qq{
			BEGIN ISOLATION LEVEL REPEATABLE READ; SET omnihist.await_workers = 200;
			SELECT choose_owner('$owner') \\gset
			SELECT listing(\$\$$rescans\$\$) AS got \\gset
			SELECT});
	}
	wait_until($server, "count(*) = 2 FROM pg_stat_activity WHERE wait_event = 'advisory'");
}
my $largest = "SELECT part FROM omnihist_buckets('items_index') GROUP BY 1 ORDER BY sum(rows) DESC LIMIT 1";
my $before = sql($node, $largest);
sql($node, add_items(50001, 58000) . '; VACUUM items');
wait_for_merges($node);
isnt(sql($node, $largest), $before, 'the largest run has been merged');
flush_wal($node);
$node->wait_for_catchup($standby, 'replay', $node->lsn('flush'));
$_->quit for @gates;
for my $session (@sessions)
{
	like($session->query_safe("SELECT :'got' = true_listing(\$\$$rescans\$\$)"), qr/^t$/m, 'rescans across a merge');
	$session->quit;
}
$standby->stop;

my $writer = launch(
	$node, qq{
	DO \$\$ BEGIN
		FOR n IN 100 .. 115 LOOP
			${\ add_items('n * 1000', 'n * 1000 + 999')};
			DELETE FROM items WHERE id IN (SELECT id FROM items ORDER BY $distance LIMIT 3);
			COMMIT;
			PERFORM pg_sleep(0.05);
		END LOOP;
	END \$\$});
agrees($node, 'concurrent writes', $queries{'many rows'}, 'either', 'SET omnihist.await_workers = 200') for 1 .. 5;
$writer->quit;

$node->stop;
done_testing();
