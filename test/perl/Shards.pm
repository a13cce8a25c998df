# Sets up servers as docs/sharding.md says, and checks that they answer as one server does.
package Shards;

use strict;
use warnings;

use Exporter 'import';
use Manual;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT = qw(start_server follow_manual shard_plans check_shards);

my $distance = "embedding <-> '{0.1,0.9,-0.3,0.2}'";
my $nearest = "SELECT $distance FROM items WHERE tenant = 7 ORDER BY 1 LIMIT 10";

sub start_server
{
	my ($name, $settings) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);

	$node->init;
	$node->append_conf('postgresql.conf', $settings // '');
	$node->append_conf('postgresql.conf',
		"session_preload_libraries = auto_explain\nauto_explain.log_min_duration = 0");
	$node->start;
	return $node;
}

# Runs the page's examples, but for one section, with the nodes' sockets in place of its hosts.
sub follow_manual
{
	my ($other_section, $coordinator, @shards) = @_;
	my %nodes = map { $_->name => $_ } $coordinator, @shards;
	my %places = ('the coordinator' => [$coordinator], 'each shard' => \@shards);

	for my $block (grep { $_->{section} ne $other_section } sql_blocks('docs/sharding.md'))
	{
		my $sql = $block->{sql};
		my ($place) = $sql =~ /\A-- On (.*)/;

		$sql =~ s{'(\w+)'(, (?:port ')?)5432}{"'" . $nodes{$1}->host . "'$2" . $nodes{$1}->port}ge;
		$_->safe_psql('postgres', $sql) for @{ $places{$place} };
	}
	$_->safe_psql('postgres', 'VACUUM ANALYZE') for @shards;
	return;
}

sub check_answers
{
	my ($coordinator, $name) = @_;
	my %queries = (
		'the nearest' => "SELECT id, $distance FROM items ORDER BY 2 LIMIT 10",
		'a filter' => "SELECT id, $distance FROM items WHERE tenant = 7 ORDER BY 2 LIMIT 10",
		'a later page' =>
		  "SELECT id, $distance FROM items WHERE tenant IN (1, 2) ORDER BY 2 LIMIT 50 OFFSET 300",
		'fewer rows than asked for' =>
		  "SELECT id, $distance FROM items WHERE tenant = 3 AND id < 200 ORDER BY 2 LIMIT 50",
		'a radius' => "SELECT id FROM items WHERE $distance <= 0.7 ORDER BY id");

	for my $kind (sort keys %queries)
	{
		my $one_server = $coordinator->safe_psql('postgres',
			"WITH items AS MATERIALIZED (SELECT * FROM public.items) $queries{$kind}");

		die "no rows for $kind" if $one_server eq '';
		is($coordinator->safe_psql('postgres', $queries{$kind}), $one_server, "$name: $kind");
	}
	return;
}

# What the coordinator answers, and then what each shard logs meanwhile.
sub shard_plans
{
	my ($sql, $coordinator, @shards) = @_;
	my %logged = map { $_->name => -s $_->logfile } @shards;
	my $answer = $coordinator->safe_psql('postgres', $sql);

	return ($answer, map { slurp_file($_->logfile, $logged{ $_->name }) } @shards);
}

sub check_shards
{
	my ($coordinator, @shards) = @_;

	my (undef, @plans) = shard_plans($nearest, $coordinator, @shards);
	like(
		$_,
		qr/Index Scan using items_embedding.*\n\s*Index Cond: \(tenant = 7\)\n\s*Order By: /,
		'a shard filters and orders in its index') for @plans;
	check_answers($coordinator, 'as loaded');
	$coordinator->safe_psql(
		'postgres', qq{
		DELETE FROM items WHERE $distance < 0.5;
		UPDATE items SET tenant = 7 WHERE tenant = 8});
	check_answers($coordinator, 'after writes');

	my $answer = $coordinator->safe_psql('postgres', $nearest);
	$shards[-1]->stop('immediate');
	my ($status, $rows, $error) = $coordinator->psql('postgres', $nearest);
	like($error, qr/ERROR: .*connect/, 'a shard that is down is an error');
	is($rows, '', 'and no rows come from the others');
	$shards[-1]->start;
	is($coordinator->safe_psql('postgres', $nearest), $answer, 'the shard comes back');
	return;
}

1;
