# pg_upgrade keeps the indexes: their files are carried over as they are, and go on working.
#
# OMNIHIST_OLD_SERVER names the directory that holds the "bin" and "lib" of an older server with
# omnihist; "make test-versions" sets it.  Without it the server is upgraded to its own version.
use strict;
use warnings;

use Digest::MD5 'md5_hex';
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Things;

my $older = $ENV{OMNIHIST_OLD_SERVER};
my $old = PostgreSQL::Test::Cluster->new('old', install_path => $older);
my $new = PostgreSQL::Test::Cluster->new('new');
my $versions = 'from ' . $old->pg_version->major . ' to ' . $new->pg_version->major;
cmp_ok($old->pg_version->major, '<', $new->pg_version->major, 'the old server is older') if $older;

sub index_files
{
	my ($node) = @_;
	my $paths = $node->safe_psql('postgres',
		"CHECKPOINT; SELECT pg_relation_filepath('by_' || class) FROM spaces ORDER BY class");

	return [ map { md5_hex(slurp_file($node->data_dir . "/$_")) } split /\n/, $paths ];
}

# PostgreSQL 18 turns checksums on by default, and the two clusters must agree.
$_->init(extra => [ '--data-checksums', '--encoding=UTF8', '--locale=C' ]) for $old, $new;
$old->start;
$old->safe_psql('postgres', 'CREATE EXTENSION omnihist');
load_things($old, 'postgres');
my $files = index_files($old);
$old->stop;

{
	local $ENV{LD_LIBRARY_PATH} = "$older/lib" if $older;
	my @command = (
		'env', '--chdir=' . $new->basedir, 'pg_upgrade', '--no-sync',
		'--old-bindir=' . $old->config_data('--bindir'), '--old-datadir=' . $old->data_dir,
		'--new-bindir=' . $new->config_data('--bindir'), '--new-datadir=' . $new->data_dir,
		'--socketdir=' . $new->host, '--old-port=' . $old->port, '--new-port=' . $new->port);

	ok(run_log(\@command), "pg_upgrade $versions")
	  or die map { slurp_file($_) =~ /^.*ERROR.*\n/mg }
	  glob($new->data_dir . '/pg_upgrade_output.d/*/log/*');
}

$new->start;
is_deeply(index_files($new), $files, 'no index was rebuilt');
check_things($new, 'postgres', "exact answers after the upgrade $versions");
change_things($new, 'postgres');
check_things($new, 'postgres', 'and after writes');

done_testing();
