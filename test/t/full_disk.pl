# VACUUM freezes a table although its index cannot grow, and gives back what the merge had taken.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use WriteTests;

plan skip_all => 'prlimit is not installed' unless `sh -c 'command -v prlimit'`;

my $node = start_primary();

sql(
	$node, q{
	CREATE TABLE items (id integer, v real[], tag integer, note text);
	INSERT INTO items SELECT i, scatter(i, 8), i % 7, repeat('x', 20000) FROM generate_series(1, 900) i;
	CREATE INDEX items_index ON items USING omnihist (v, tag, note);
	DELETE FROM items WHERE id % 3 = 0});
my ($size, $frozen) = split /\|/,
  sql($node, "SELECT pg_relation_size('items_index'), relfrozenxid FROM pg_class WHERE relname = 'items'");

# A limit on the size of one process's files stands for the disk.  It is above that of a WAL segment.
cmp_ok($size, '>', 16 << 20, 'the index is larger than any other file');
my $session = $node->background_psql('postgres', on_error_stop => 0);
system_or_bail('prlimit', '--pid', $session->query_safe('SELECT pg_backend_pid()'),
	'--fsize=' . ($size + (4 << 20)));
$session->query('VACUUM FREEZE items');
like($session->{stderr}, qr/WARNING: .* could not extend file/, 'VACUUM warns');
unlike($session->{stderr}, qr/ERROR/, 'and does not fail');
$session->quit;

isnt(sql($node, "SELECT relfrozenxid FROM pg_class WHERE relname = 'items'"), $frozen, 'the table is frozen');
is(sql($node, "SELECT bytes, dead_rows, sound('items_index'), exact('items') FROM omnihist_info('items_index')"),
	"$size|300|sound|agrees", 'dead rows are marked, and the file is as long as before');

done_testing();
