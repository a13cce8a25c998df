# A dump restores, with the extension in a schema of its own and the empty search path of pg_dump.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Things;

my $node = PostgreSQL::Test::Cluster->new('dump');
$node->init;
$node->start;

sub create_database
{
	my ($name) = @_;

	$node->safe_psql('postgres',
		"CREATE DATABASE $name; ALTER DATABASE $name SET search_path = public, search");
	return;
}

sub definitions
{
	my ($database) = @_;

	return $node->safe_psql($database,
		"SET search_path = ''; SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' ORDER BY 1");
}

create_database('original');
$node->safe_psql('original', 'CREATE SCHEMA search; CREATE EXTENSION omnihist SCHEMA search');
load_things($node, 'original');
$node->safe_psql(
	'original', q{
	CREATE INDEX elaborate ON things
		USING omnihist (lower(word) text_edit_ops, edit_distance(word, kind)) INCLUDE (id)
		WITH (pivots = 3, histogram = v_optimal) WHERE year > 1990});
like(
	definitions('original'),
	qr/search\.text_edit_ops, search\.edit_distance.*histogram=v_optimal/,
	'definitions name the schema and the options');

for my $format (qw(plain custom))
{
	my $dump = $node->basedir . "/$format.dump";

	create_database($format);
	$node->command_ok([ 'pg_dump', "--format=$format", "--file=$dump", 'original' ],
		"$format: dumped");
	$node->command_ok(
		$format eq 'plain'
		? [ 'psql', '-X', '--set=ON_ERROR_STOP=1', "--file=$dump", $format ]
		: [ 'pg_restore', '--exit-on-error', '--jobs=2', "--dbname=$format", $dump ],
		"$format: restored");
	is(definitions($format), definitions('original'), "$format: the same indexes");
	check_things($node, $format, "$format: exact answers");
}

$node->safe_psql(
	'plain', q{
	SET search_path = '';
	REINDEX TABLE public.things;
	SELECT public.add_things(1001, 1200);
	VACUUM public.things});
check_things($node, 'plain', 'REINDEX, INSERT and VACUUM need no search path');

$node->safe_psql(
	'plain', q{
	CREATE SCHEMA moved;
	ALTER EXTENSION omnihist SET SCHEMA moved;
	ALTER DATABASE plain SET search_path = public, moved});
check_things($node, 'plain', 'the extension moves to another schema under its indexes');

done_testing();
