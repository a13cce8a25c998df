# Backends share what they have checked.  That must never let a damaged page pass, and nor must the
# server's own data checksums.
use strict;
use warnings;

use IndexFile;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init(IndexFile::without_data_checksums($node));
$node->append_conf('postgresql.conf', "autovacuum = off\nshared_buffers = 1MB\nenable_seqscan = off");
$node->start;
plan skip_all => 'the offsets here are those of 8 kB pages on a little-endian machine'
  if $node->safe_psql('postgres', 'SHOW block_size') != 8192 || pack('S', 1) ne "\1\0";

my $path = $node->data_dir . '/' . $node->safe_psql(
	'postgres', q{
	CREATE EXTENSION omnihist;
	CREATE EXTENSION pg_prewarm;
	CREATE TABLE ballast AS SELECT repeat('x', 1000) FROM generate_series(1, 7000);
	CREATE TABLE places AS SELECT n AS id, point(n, n % 10) AS place FROM generate_series(1, 1000) n;
	CREATE INDEX places_index ON places USING omnihist (place);
	CHECKPOINT;
	SELECT pg_relation_filepath('places_index')});

# In a new backend, a scan that reads every page.  Returns its count, or its error's SQLSTATE.
sub scan
{
	my (undef, $count, $error) = $node->psql(
		'postgres', "\\set VERBOSITY sqlstate\n"
		  . "SELECT count(*) FROM (SELECT FROM places ORDER BY place <-> '(0,0)' LIMIT 1000) nearest");

	return $error =~ /ERROR:  (\w+)/ ? $1 : $count;
}

# In place, as the server may have the file open.  A second call undoes the first.
sub flip_bit
{
	my ($block) = IndexFile->load($path)->blocks(shift);
	my $offset = $block * $IndexFile::PAGE + $IndexFile::DATA;

	open my $file, '+<:raw', $path or die "$path: $!";
	seek $file, $offset, 0;
	read $file, my $byte, 1;
	seek $file, $offset, 0;
	print $file $byte ^ "\1";
	close $file or die "$path: $!";
	return;
}

sub evict
{
	$node->safe_psql('postgres', "SELECT pg_prewarm('ballast') FROM generate_series(1, 2)");
	return;
}

for my $segment (qw(directory blocks objects tids))
{
	is(scan() . ' ' . scan(), '1000 1000', "$segment: two backends read the sound page");
	flip_bit($segment);
	evict();
	is(scan(), 'XX002', "$segment: it is checked again when it comes back from disk");
	is(scan(), 'XX002', "$segment: and by the next backend, which finds it in its buffer");
	flip_bit($segment);
	evict();
}

# pg_checksums vouches for whatever it finds.
$node->stop;
flip_bit('objects');
command_ok([ 'pg_checksums', '--enable', '--no-sync', $node->data_dir ], 'data checksums are enabled');
$node->start;
is(scan(), 'XX002', 'damage from before that is found by our checksum');

$node->stop;
flip_bit('objects');
$node->start;
is(scan(), 'XX001', "later damage by the server's");

$node->safe_psql('postgres', 'REINDEX INDEX places_index');
is(scan(), 1000, 'REINDEX repairs it');

$node->stop;
done_testing();
