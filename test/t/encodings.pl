# Edit distance counts characters in every kind of server encoding, in the operator and the index.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use Test::More;

# Letters as hexadecimal bytes.  Some share bytes, so that comparing bytes would go wrong.
my %alphabets = (
	SQL_ASCII => [qw(61 c3 a9 ff)],
	LATIN1 => [qw(61 c3 e9 ff)],
	WIN1251 => [qw(61 e0 e1 f0)],
	EUC_JP => [qw(61 a4a2 a4a4 8eb1 8fb0a1)],
	EUC_TW => [qw(61 c4a1 c4a2 8ea2a1a1)],
	UTF8 => [qw(61 c3a9 d0a9 e4b8ad f09f9880)]);

my $node = PostgreSQL::Test::Cluster->new('encodings');
$node->init;
$node->start;

for my $encoding (sort keys %alphabets)
{
	my $database = lc $encoding;
	my @letters = @{ $alphabets{$encoding} };
	my $list = join ', ', map { "convert_from('\\x$_', '$encoding')" } @letters;
	my $size = @letters;

	$node->safe_psql('postgres',
		"CREATE DATABASE $database TEMPLATE template0 ENCODING '$encoding' LOCALE 'C'");
	$node->safe_psql(
		$database, qq{
		CREATE EXTENSION omnihist;
		CREATE EXTENSION fuzzystrmatch;
		CREATE TABLE words AS
		SELECT id, string_agg((ARRAY[$list])[1 + abs(hashint4(id * 1000 + i)) % $size], '') AS word
		FROM generate_series(1, 2000) id,
		     generate_series(1, CASE WHEN id % 50 = 0 THEN 55 + id / 20 ELSE 1 + id % 12 END) i
		GROUP BY id;
		CREATE INDEX ON words USING omnihist (word text_edit_ops)});

	is( $node->safe_psql(
			$database, q{
			SELECT bool_and(a.word <~> b.word = levenshtein(a.word, b.word))
			FROM words a, words b WHERE a.id % 25 = 0 AND b.id % 25 = 0}),
		't',
		"$encoding: the operator agrees with levenshtein()");

	my $nearest = q{
		SELECT ARRAY(SELECT levenshtein(w.word, q.word) FROM words w ORDER BY %s LIMIT 20)
		FROM words q WHERE id %% 175 = 0 ORDER BY id};
	my $indexed = sprintf $nearest, 'w.word <~> q.word';
	like(
		$node->safe_psql($database, "SET enable_seqscan = off; EXPLAIN $indexed"),
		qr/Scan using words_word_idx/,
		"$encoding: the index is used");
	is( $node->safe_psql($database, "SET enable_seqscan = off; SET jit = off; $indexed"),
		$node->safe_psql($database, sprintf $nearest, '1'),
		"$encoding: it finds the nearest words");
}

done_testing();
