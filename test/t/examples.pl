# The programs in examples/ run.  Each checks its own plan, and its answer against brute force.
use strict;
use warnings;

use IPC::Run;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $python = $ENV{SYSTEM_PYTHON} // '/usr/bin/python3';

# For each example, its interpreter and the arguments that succeed if its driver is installed.
my %examples = (
	'with_psycopg.py' => [ $python, '-c', 'import psycopg, numpy' ],
	'with_sqlalchemy.py' => [ $python, '-c', 'import sqlalchemy, psycopg2' ],
	'with_node_postgres.js' => [ 'node', '-e', 'require("pg")' ]);

is_deeply(
	[ sort glob('examples/*.{py,js}') ],
	[ map { "examples/$_" } sort keys %examples ],
	'every example is listed here');

my $node = PostgreSQL::Test::Cluster->new('examples');
$node->init(extra => ['--encoding=UTF8']);
$node->start;

local $ENV{PGUSER} = $node->safe_psql('postgres', 'SELECT current_user');
local $ENV{NODE_PATH} = 'examples/node_modules:/usr/share/nodejs';

for my $example (sort keys %examples)
{
	my @probe = @{ $examples{$example} };

  SKIP:
	{
		skip "the driver for $example is not installed", 1
		  unless eval { IPC::Run::run(\@probe, '>&', \my $output) };
		$node->command_checks_all([ $probe[0], "examples/$example" ],
			0, [qr/^\[ ?\d+(, \d+){4} ?\]$/], [qr/^(?!.*Error)/s], $example);
	}
}
is($node->safe_psql('postgres', "SELECT to_regclass('items')"), '', 'they leave nothing behind');

done_testing();
