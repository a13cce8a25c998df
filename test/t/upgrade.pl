# A database of any release works with this library, and updates to what a new one has.
#
# "make freeze" records a release in test/releases.  This build is recorded and tried as well, so
# the test is known to work before the first release.
use strict;
use warnings;

use File::Basename;
use File::Copy;
use IndexFile;
use JSON::PP;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Things;

sub default_version
{
	my ($extension) = @_;

	return (slurp_file("$extension.control") =~ /^default_version = '(.*)'/m)[0];
}

my $meta = decode_json(slurp_file('META.json'));
my $version = default_version('omnihist');
is_deeply(
	[
		default_version('omnihist_vector'),
		(slurp_file('CHANGELOG.md') =~ /^## (\S+)/m)[0],
		map { $_->{version} } $meta, @{ $meta->{provides} }{qw(omnihist omnihist_vector)}
	],
	[ ($version) x 5 ],
	'control files, changelog and META.json agree on the version');

# The old scripts are installed into a copy of the server.
my $copy = PostgreSQL::Test::Utils::tempdir;
my $installed = "$ENV{OMNIHIST_CLUSTER}/install";
my ($bindir, $sharedir) =
  map { (run_command([ 'pg_config', $_ ]))[0] =~ s/^\Q$installed/$copy/r } qw(--bindir --sharedir);
system_or_bail('cp', '-R', "$installed/.", $copy);

my $node = PostgreSQL::Test::Cluster->new('upgrade', install_path => dirname($bindir));
$node->init(IndexFile::without_data_checksums($node));
$node->start;

my @extensions = ('omnihist');
SKIP:
{
	skip 'pgvector is not installed', 1 unless -e "$sharedir/extension/vector.control";
	push @extensions, 'omnihist_vector';
}

sub create_database
{
	my ($database, $release) = @_;

	$node->safe_psql('postgres',
		"CREATE DATABASE $database TEMPLATE template0 ENCODING UTF8 LOCALE 'C'");
	$node->safe_psql($database, "CREATE EXTENSION $_ VERSION '$release' CASCADE") for @extensions;
	return;
}

sub definitions
{
	my ($database) = @_;

	return [ split /\n/, $node->safe_psql($database, slurp_file('test/data/definitions.sql')) ];
}

# The table is made anew, with every row in its old place, and gets the old indexes' files.
sub restore_release
{
	my ($database, $release, $record) = @_;

	copy($_, "$sharedir/extension") or die "$_: $!" for glob("$record/scripts/*");
	create_database($database, $release);
	$node->safe_psql($database, slurp_file("$record/things.sql"));

	my %places = map {
		$_ => $node->safe_psql($database, "SELECT pg_relation_filepath('" . basename($_) . "')")
	} glob("$record/indexes/*");
	die "no indexes in $record" unless %places;
	$node->stop;
	copy($_, $node->data_dir . "/$places{$_}") or die "$_: $!" for keys %places;
	$node->start;
	return;
}

create_database('fresh', $version);
my $expected = definitions('fresh');

$node->command_ok([ 'packaging/freeze', "$copy/this-build.tar.gz" ], 'this build is recorded');

my $count = 0;
for my $archive ("$copy/this-build.tar.gz", glob('test/releases/*.tar.gz'))
{
	my $name = basename($archive, '.tar.gz');
	my $database = 'release' . ++$count;
	my $record = PostgreSQL::Test::Utils::tempdir;

	system_or_bail('tar', '-C', $record, '-xf', $archive);
	restore_release($database, slurp_file("$record/version") =~ s/\n//r, $record);
	check_things($node, $database, "$name: its indexes are read");

	$node->safe_psql($database, "ALTER EXTENSION $_ UPDATE") for @extensions;
	is_deeply(definitions($database), $expected, "$name: updated, it is as a new installation");
	check_things($node, $database, "$name: they answer the conditions that the update has added");

	change_things($node, $database);
	check_things($node, $database, "$name: its indexes take writes");
}

done_testing();
