# What shards do with keys from other tables and with rankings, as docs/sharding.md tabulates it.
package ShardedForms;

use strict;
use warnings;

use Exporter 'import';
use Shards;
use Test::More;

our @EXPORT = qw($CHUNKS $CHUNKS_INDEX $PERMISSIONS $DISTANCE load_chunks check_form check_forms);

our $CHUNKS =
  'CREATE TABLE chunks (id integer, document integer, views integer, created timestamptz, info jsonb, embedding real[])';
our $CHUNKS_INDEX =
  'CREATE INDEX ON chunks USING omnihist (embedding float4_cosine_ops, document, views, created, info)';
our $PERMISSIONS = 'CREATE TABLE permissions (reader integer, document integer, PRIMARY KEY (reader, document))';
our $DISTANCE = "(embedding <=> '{0.1,0.9,-0.3,0.2}')";

my $permitted = 'SELECT document FROM permissions WHERE reader = 7';
my $nearest = "ORDER BY $DISTANCE, id LIMIT 10";

# Each has the query, and how a shard answers it under postgres_fdw and under Citus.
my %forms = (
	'a jsonb range' => [ "SELECT id FROM chunks WHERE (info->>'year')::integer > 2022 $nearest", 'search', 'filter' ],
	'a jsonpath' => [ "SELECT id FROM chunks WHERE info @@ '\$.year > 2022' $nearest", 'filter', 'filter' ],
	'keys by a join' =>
	  [ "SELECT id FROM chunks JOIN permissions USING (document) WHERE reader = 7 $nearest", 'search', 'keys' ],
	'keys by IN' => [ "SELECT id FROM chunks WHERE document IN ($permitted) $nearest", 'search', 'keys' ],
	'keys in an array' => [ "SELECT id FROM chunks WHERE document = ANY (ARRAY($permitted)) $nearest", 'filter', 'filter' ],
	'a score' => [ "SELECT id FROM chunks ORDER BY $DISTANCE - views / 1e5, id LIMIT 10", 'scan', 'ranking' ],
	'a score with now()' => [
		"SELECT id FROM chunks ORDER BY $DISTANCE + extract(epoch FROM now() - created) / 1e10, id LIMIT 10",
		'scan', 'ranking'
	],
	'two examples' => [
		"SELECT id FROM chunks ORDER BY least($DISTANCE, embedding <=> '{0.8,-0.5,0.1,0}'), id LIMIT 10",
		'scan', 'ranking'
	],
	'the best groups by the shard key' =>
	  [ "SELECT document FROM chunks GROUP BY document ORDER BY min($DISTANCE) LIMIT 5", 'scan', 'ranking' ],
	'the best row of each such group' => [
		"SELECT id FROM (SELECT DISTINCT ON (document) id, $DISTANCE AS distance FROM chunks
		ORDER BY document, distance) best ORDER BY distance LIMIT 5", 'scan', 'ranking'
	],
	'the best groups by another key' =>
	  [ "SELECT views FROM chunks GROUP BY views ORDER BY min($DISTANCE) LIMIT 5", 'scan', 'scan' ]);

sub load_chunks
{
	my ($coordinator, @shards) = @_;

	$coordinator->safe_psql(
		'postgres', q{
		INSERT INTO chunks
		SELECT n, n / 10, n * 37 % 1000, date '2025-01-01' - n % 400, jsonb_build_object('year', 2000 + n % 25),
			   ARRAY[sin(n / 10), cos(n / 10 * 2), sin(n / 10 * 3), cos(n) / 9]
		FROM generate_series(1, 48000) n;
		INSERT INTO permissions
		SELECT reader, document FROM generate_series(1, 50) reader, generate_series(reader, 4800, 97) document});
	$_->safe_psql('postgres', 'VACUUM ANALYZE') for @shards;
	$coordinator->safe_psql('postgres', 'ANALYZE chunks, permissions');
	return;
}

# How a shard answered, by the plans in its log.
sub method_in
{
	local $_ = shift;

	return 'scan' unless /Rows Pruned: [1-9]/;
	return 'keys' if /Filtered by Keys: true/;
	return 'ranking' if /Index Cond: \(embedding /;
	return 'filter' if /Index Cond: \((info|document = ANY)/;
	return 'search';
}

# The query must answer as $one_server does, by default itself, on a copy of all rows.
sub check_form
{
	my ($name, $sql, $method, $servers, $one_server) = @_;
	my ($answer, @plans) = shard_plans($sql, @$servers);
	my $expected =
	  $servers->[0]->safe_psql('postgres', 'WITH chunks AS MATERIALIZED (TABLE public.chunks) ' . ($one_server // $sql));

	die "no rows for $name" if $expected eq '';
	is($answer, $expected, "$name: the answer of one server");
	is_deeply([ map { method_in($_) } @plans ], [ ($method) x @plans ], "$name: each shard's method is \"$method\"");
	return;
}

sub check_forms
{
	my ($system, @servers) = @_;
	my $column = { postgres_fdw => 1, Citus => 2 }->{$system};

	check_form($_, $forms{$_}[0], $forms{$_}[$column], \@servers) for sort keys %forms;
	return;
}

1;
