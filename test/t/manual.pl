# Every SQL example of the manual runs: page by page, from top to bottom, in one connection to an
# empty database that has the extension.
use strict;
use warnings;

use Manual;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

# This page needs several servers, which the tests of sharding give it.
my $elsewhere = 'docs/sharding.md';

my $node = PostgreSQL::Test::Cluster->new('manual');
$node->init(extra => [ '--encoding=UTF8', '--locale=C.UTF-8' ]);
$node->start;

my %available =
  map { $_ => 1 } split /\n/, $node->safe_psql('postgres', 'SELECT name FROM pg_available_extensions');
delete $available{omnihist_vector} unless $available{vector};

# Keeps each statement on its line of the page, so that psql's messages point there.
sub script_of
{
	my ($page) = @_;
	my $script = '';

	for my $block (sql_blocks($page))
	{
		$script .= "\n" x ($block->{line} - 1 - ($script =~ tr/\n//)) . $block->{sql};
	}
	return $script;
}

my $pages = 0;
for my $page (grep { $_ ne $elsewhere } manual_pages())
{
	my $script = script_of($page) or next;
	my @extensions = $script =~ /^\s*CREATE EXTENSION (?:IF NOT EXISTS )?(\w+)/mg;
	my $database = 'page' . ++$pages;

  SKIP:
	{
		my @missing = grep { !$available{$_} } @extensions;
		skip 'pgvector is not installed', 1 if grep { /^(omnihist_)?vector$/ } @missing;
		skip "$page needs @missing, which this server cannot install", 1 if @missing;

		$node->safe_psql('postgres', "CREATE DATABASE $database");
		$node->safe_psql($database, 'CREATE EXTENSION omnihist')
		  unless grep { $_ eq 'omnihist' } @extensions;
		my ($status, undef, $errors) = $node->psql($database, $script);
		is($status, 0, "the examples of $page run") or diag($errors =~ s/psql:<stdin>/$page/gr);
	}
}
ok($pages > 0, 'the manual has examples');

done_testing();
