# Queries use the index from the first statement of a connection, wherever the extension lives,
# and still do after a dump and restore and after pg_upgrade.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('schemas');
$node->init;
$node->start;
$node->safe_psql('postgres', 'CREATE DATABASE shop');
$node->safe_psql(
	'shop', q{
	CREATE SCHEMA elsewhere;
	CREATE SCHEMA search;
	CREATE EXTENSION omnihist SCHEMA elsewhere;
	ALTER EXTENSION omnihist SET SCHEMA search;

	CREATE FUNCTION apart(a integer, b integer) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT
		AS 'BEGIN RETURN abs(a - b); END';
	CREATE OPERATOR <!> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = apart, COMMUTATOR = <!>);
	CREATE OPERATOR CLASS apart_ops FOR TYPE integer USING omnihist AS
		OPERATOR 1 <!> FOR ORDER BY float_ops, FUNCTION 1 apart(integer, integer);

	CREATE TABLE items (id integer, v real[], word text) PARTITION BY RANGE (id);
	CREATE TABLE items_1 PARTITION OF items FOR VALUES FROM (MINVALUE) TO (1500);
	CREATE TABLE items_2 PARTITION OF items DEFAULT;
	INSERT INTO items SELECT n, ARRAY[n / 50, n % 50], upper(md5(n::text)) FROM generate_series(1, 3000) n;
	CREATE INDEX by_vector ON items USING omnihist (v, id);
	CREATE INDEX by_word ON items USING omnihist (lower(left(word, 6)) search.text_edit_ops);
	CREATE INDEX by_number ON items USING omnihist (id public.apart_ops);
});

my @queries = (
	[ 'ORDER BY v OPERATOR(search.<->) ARRAY[30, 1], id LIMIT 3', qr/Order By/, '1501 1451 1500' ],
	[ 'WHERE search.l2_distance(v, ARRAY[30, 1]) <= 1 ORDER BY id', qr/<<@/, '1451 1500 1501 1502 1551' ],
	[ q{WHERE lower(left(word, 6)) OPERATOR(search.<~>) 'c4ca4' < 2}, qr/<<@/, '1' ],
	[ 'WHERE id <!> 1500 <= 1 ORDER BY id', qr/<<@/, '1499 1500 1501' ]);

# Each statement has a connection of its own.
sub check_queries
{
	my ($server, $database, $when) = @_;

	$server->safe_psql($database, 'ANALYZE');
	for my $query (@queries)
	{
		my ($tail, $plan, $rows) = @$query;

		like($server->safe_psql($database, "EXPLAIN SELECT id FROM items $tail"),
			$plan, "$when: plan of $tail");
		is($server->safe_psql($database, "SELECT id FROM items $tail") =~ tr/\n/ /r,
			$rows, "$when: rows of $tail");
	}
	is( $server->safe_psql(
			$database, q{SELECT bool_and(amvalidate(c.oid))
				FROM pg_opclass c JOIN pg_am am ON am.oid = opcmethod WHERE amname = 'omnihist'}),
		't', "$when: the operator classes are valid");
}

check_queries($node, 'shop', 'at first');

is( $node->safe_psql(
		'shop', q{
		SELECT max(id) > 0 FROM (SELECT id FROM items_1 ORDER BY id <!> 1 LIMIT 100) nearest;
		SELECT rounds FROM search.omnihist_last_scan()}),
	"t\n1", 'the first scan of a connection knows its LIMIT');

$node->safe_psql(
	'shop', q{
	SET search_path = '';
	REINDEX TABLE public.items;
	SELECT replace(replace(indexdef, 'INDEX ', 'INDEX again_'), 'ONLY ', '') FROM pg_indexes
	WHERE tablename = 'items' \gexec
	DROP INDEX public.by_vector, public.by_word, public.by_number;});
check_queries($node, 'shop', 'rebuilt from the definitions with an empty search_path');

my $dump = $node->basedir . '/shop.dump';
command_ok([ 'pg_dump', '-Fc', '-f', $dump, $node->connstr('shop') ], 'pg_dump');
$node->safe_psql('postgres', 'CREATE DATABASE restored');
command_ok([ 'pg_restore', '--exit-on-error', '-d', $node->connstr('restored'), $dump ], 'pg_restore');
check_queries($node, 'restored', 'restored');

$node->safe_psql('restored', 'SET client_min_messages = warning; DROP EXTENSION omnihist CASCADE');
is($node->safe_psql('restored', 'SELECT count(*) FROM items WHERE id <!> 1500 <= 1'),
	3, 'the extension can be dropped from under a user\'s class');
$node->safe_psql('postgres', 'DROP DATABASE restored');
$node->stop;

my $upgraded = PostgreSQL::Test::Cluster->new('upgraded');
my $programs = (run_command([ 'sh', '-c', 'command -v pg_upgrade' ]))[0] =~ s{/[^/]*$}{}r;
$upgraded->init;
chdir $upgraded->basedir or die "cannot enter the server's directory: $!";
command_ok(
	[
		'pg_upgrade', '--no-sync', '-b', $programs, '-B', $programs,
		'-d', $node->data_dir, '-D', $upgraded->data_dir,
		'-p', $node->port, '-P', $upgraded->port, '-s', $upgraded->host
	],
	'pg_upgrade');
$upgraded->start;
check_queries($upgraded, 'shop', 'upgraded');

done_testing();
