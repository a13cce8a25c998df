# A build writes the same index however many workers it has, and VACUUM may have workers too.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use WriteTests;

my $node = start_primary(
	q{max_parallel_maintenance_workers = 4
	max_parallel_workers = 12
	max_worker_processes = 12});

sql(
	$node, q{
	CREATE EXTENSION pageinspect;
	CREATE TABLE items (id integer, v real[], tag integer, word text) WITH (fillfactor = 50);
	INSERT INTO items
	SELECT i, CASE WHEN i % 100 <> 0 THEN scatter(i, 40) END, i % 7, left(md5(i::text), 3 + i % 6)
	FROM generate_series(1, 4000) i;

	CREATE FUNCTION contents(index text) RETURNS text LANGUAGE sql AS $$
		-- The first ten bytes are the LSN and the checksum.
		SELECT md5(string_agg(substr(get_raw_page(index, block), 11), '' ORDER BY block))
		FROM generate_series(0, pg_relation_size(index) / current_setting('block_size')::int - 1) block
	$$;

	-- Slows the leader down, so that workers get rows.  If they are to fail, it waits for their error.
	CREATE FUNCTION shared_out(id integer) RETURNS boolean
	LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
	BEGIN
		IF pg_backend_pid() <> current_setting('test.leader')::integer THEN
			PERFORM 1 / (current_setting('test.fail') <> 'on')::integer;
		ELSIF current_setting('test.fail') = 'on' THEN
			PERFORM pg_sleep(180);
			RAISE 'no worker failed';
		ELSIF id % 20 = 0 AND EXISTS (SELECT FROM pg_stat_get_activity(NULL)
									  WHERE leader_pid = pg_backend_pid()) THEN
			PERFORM pg_sleep(0.001);
		ELSE
			PERFORM pg_stat_clear_snapshot();
		END IF;
		RETURN true;
	END
	$$});

# Returns the index's contents, how many workers were launched to read the table and then to compute
# coordinates, and any error.
sub build
{
	my ($definition, $workers, $settings, $how) = @_;
	my (undef, $contents, $messages) = $node->psql(
		'postgres', qq{
		DROP INDEX IF EXISTS items_index;
		ALTER TABLE items SET (parallel_workers = $workers);
		SELECT set_config('test.leader', pg_backend_pid()::text, false) \\gset
		SET test.fail = off;
		SET client_min_messages = debug1;
		${\ ($settings // '')};
		CREATE INDEX ${\ ($how // '')} items_index ON items USING omnihist $definition;
		RESET client_min_messages;
		SELECT contents('items_index')});

	return (
		$contents,
		$messages =~ /reading the table with/ ? join(' and ', $messages =~ /with (\d+) parallel workers/g) : 'none',
		$messages =~ /ERROR:  (.*)/ ? $1 : '');
}

for my $columns ('(word text_edit_ops, id)', '(v, tag, word)')
{
	my $definition = "$columns WHERE shared_out(id)";
	my ($serial, @outcome) = build($definition, 0);

	is_deeply(\@outcome, [ 'none', '' ], "$columns: a serial build");
	is_deeply([ build($definition, $_) ], [ $serial, "$_ and $_", '' ], "the same with $_ workers") for 1, 4;
	is_deeply([ build($definition, 2, 'SET max_parallel_workers = 0') ],
		[ $serial, 0, '' ], 'the same when no worker is to be had');
	is_deeply([ build($definition, 2, '', 'CONCURRENTLY') ],
		[ $serial, '2 and 2', '' ], 'the same concurrently');
}

# From 16,000 rows on, a run of such vectors has cells.
sql(
	$node, q{
	ALTER TABLE items RENAME TO few_items;
	DROP INDEX items_index;
	CREATE TABLE items AS SELECT i AS id, i % 7 AS tag,
		ARRAY(SELECT hashint4(i * 48 + d) % 1000 FROM generate_series(1, 48) d)::real[] AS v
	FROM generate_series(1, 17000) i});
for my $options ('coordinate_bits = 4', 'coordinate_bits = 8, clusters = 2')
{
	my $definition = "(v, tag) WITH ($options)";

	is_deeply([ build($definition, 2) ], [ (build($definition, 0))[0], '2 and 2', '' ],
		"workers put rows in the same cells: $options");
}
is( sql($node, q{
		SET omnihist.recall = 0.5;
		SELECT FROM items ORDER BY v <-> (SELECT v FROM items LIMIT 1) LIMIT 5;
		SELECT exact FROM omnihist_last_scan()}),
	'f', 'and there are cells');
sql($node, 'DROP TABLE items; ALTER TABLE few_items RENAME TO items');

sql(
	$node, q{
	CREATE FUNCTION gap(a integer, b integer) RETURNS float8 LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
	RETURN abs(a - b);
	CREATE OPERATOR <=-> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = gap);
	CREATE OPERATOR CLASS gap_ops FOR TYPE integer USING omnihist AS
		OPERATOR 1 <=-> FOR ORDER BY float_ops, FUNCTION 1 gap(integer, integer)});
my ($by_leader) = build('(id gap_ops)', 0);
is_deeply([ build('(id gap_ops)', 2) ], [ $by_leader, '2 and 2', '' ], 'workers call a parallel-safe metric');
sql($node, 'ALTER FUNCTION gap PARALLEL RESTRICTED');
is_deeply([ build('(id gap_ops)', 2) ], [ $by_leader, 2, '' ], 'but leave a restricted one to the leader');

is((build('(v) WHERE shared_out(id)', 2, 'SET test.fail = on'))[2],
	'division by zero', 'workers read rows, and the error of one ends the build');

$node->append_conf('postgresql.conf', "shared_preload_libraries = 'omnihist'");
$node->stop;
$node->start;
build('(v, tag)', 2, "SET maintenance_work_mem = '1MB'");
is(sql($node, "SELECT sound('items_index'), exact('items', scatter(-3, 40))"),
	'sound|agrees', 'a parallel build in little memory, with the library preloaded, is exact');

sql($node, "DROP INDEX items_index; INSERT INTO items VALUES (0, '{1,2,3}')");
like((build('(v)', 2))[2], qr/has (3|40) dimensions, but index "items_index" holds (40|3)/,
	'lengths are compared between workers');

# A metric that changes a setting cannot run in parallel mode.
my $trap = "SET test.trap = 'SELECT 1'";
is_deeply([ (build('(id trap_ops)', 2, $trap))[ 1, 2 ] ],
	[ 'none', '' ], 'a parallel-unsafe metric gets a serial build');
my (undef, undef, $messages) = $node->psql(
	'postgres', qq{
	CREATE INDEX ON items (id);
	CREATE INDEX ON items (tag);
	DELETE FROM items WHERE id % 2 = 0;
	SET min_parallel_index_scan_size = 0;
	$trap;
	VACUUM (PARALLEL 2, VERBOSE) items});
like($messages, qr/launched \d parallel vacuum worker/, 'VACUUM has workers for other indexes');
unlike($messages, qr/ERROR/, 'and does not call that metric');
is(sql($node, "SELECT rows - (SELECT count(*) FROM items), dead_rows FROM omnihist_info('items_index')"),
	'0|0', 'but has a background worker merge the dead rows away');

done_testing();
